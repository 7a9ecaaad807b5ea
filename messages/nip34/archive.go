package nip34

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"graspd/messages/wire"
)

// Archive is GRASP-05: which repositories a node hosts although they do not name it.
type Archive struct {
	All       bool
	Whitelist []Pattern
	// Services are other nodes, whose repositories are all archived.
	Services []Site
	// ReadOnly keeps the node from hosting any other repository.
	ReadOnly bool
}

// Pattern selects repositories by owner, by identifier or by both. A zero field selects all.
type Pattern struct {
	Owner      wire.PubKey
	Identifier Identifier
}

// ParsePattern reads "npub", "npub/identifier" or "identifier". A key may also be in hex.
func ParsePattern(text string) (Pattern, error) {
	if text == "" {
		return Pattern{}, errors.New("an entry must be an npub, an npub/identifier or an identifier")
	}
	key, identifier, slashed := strings.Cut(text, "/")
	owner, err := wire.ParsePubKey(strings.ToLower(key))
	if strings.HasPrefix(strings.ToLower(key), "npub1") {
		if owner, err = wire.ParseNpub(key); err != nil {
			return Pattern{}, fmt.Errorf("%s is not a valid npub", wire.Excerpt(key))
		}
	}
	const keyDigits, slips = 64, 4
	nearlyKey := strings.Trim(strings.ToLower(key), "0123456789abcdef") == "" && len(key) >= keyDigits-slips && len(key) <= keyDigits+slips
	switch {
	case err != nil && nearlyKey:
		return Pattern{}, fmt.Errorf("%s has %d hex digits, where a key has %d", wire.Excerpt(key), len(key), keyDigits)
	case err != nil:
		return Pattern{Identifier: Identifier(text)}, nil
	case owner == wire.PubKey{}:
		return Pattern{}, fmt.Errorf("%s is nobody's key", wire.Excerpt(key))
	case slashed && identifier == "":
		return Pattern{}, fmt.Errorf("%s needs an identifier after the slash", wire.Excerpt(text))
	}
	return Pattern{Owner: owner, Identifier: Identifier(identifier)}, nil
}

// Matches reports whether the pattern selects a repository.
func (pattern Pattern) Matches(repository Repository) bool {
	return (pattern.Owner == wire.PubKey{} || pattern.Owner == repository.Owner) &&
		(pattern.Identifier == "" || pattern.Identifier == repository.Identifier)
}

// Enabled reports whether anything is archived.
func (archive Archive) Enabled() bool {
	return archive.All || len(archive.Whitelist) > 0 || len(archive.Services) > 0
}

// Covers reports whether an announcement's repository is archived. One of a
// service's is known by its "clone" tag, since that is where its objects are.
func (archive Archive) Covers(announcement *Announcement) bool {
	return archive.All ||
		slices.ContainsFunc(archive.Whitelist, func(pattern Pattern) bool { return pattern.Matches(announcement.Repository) }) ||
		slices.ContainsFunc(archive.Services, announcement.clonesFrom)
}

var errReadOnly = errors.New("this node is a read-only archive, and hosts only the repositories that its operator has chosen")

// CheckHosts returns nil if a node with this archive hosts the announcement's
// repository, and otherwise says why not.
func (archive Archive) CheckHosts(announcement *Announcement, site Site) error {
	switch {
	case archive.Covers(announcement):
		return nil
	case archive.ReadOnly && archive.Enabled():
		return errReadOnly
	default:
		return announcement.CheckNames(site)
	}
}
