// Package nip34 turns git's events into types that cannot be invalid, and
// holds the two rules built on them: who has authority over a repository, and
// which refs it shows. It does no I/O.
package nip34

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"graspd/messages/wire"
)

// Identifier is a repository's "d" tag: any text but the empty one.
// Repositories with the same identifier may or may not be related.
type Identifier string

// Repository is one owner's copy of an identifier.
type Repository struct {
	Owner      wire.PubKey
	Identifier Identifier
	// PullRequests is set on a home: a repository under /prs/, which has no
	// announcement and shows only the owner's pull requests (GRASP-06).
	PullRequests bool `json:",omitzero"`
}

// homePrefix begins the path of a home.
const homePrefix = "prs/"

var errNoIdentifier = errors.New(`a repository identifier is needed in a "d" tag`)

// RepositoryOf is the one with an event's author and identifier: for an announcement, the one it announces.
func RepositoryOf(event *wire.Event) Repository {
	return Repository{Owner: event.Author, Identifier: Identifier(event.Value("d"))}
}

// RepositoryAt undoes Address.
func RepositoryAt(address wire.Address) Repository {
	return Repository{Owner: address.Author, Identifier: Identifier(address.D)}
}

// Address names the repository's announcement.
func (repository Repository) Address() wire.Address {
	return wire.Address{Kind: wire.KindAnnouncement, Author: repository.Owner, D: string(repository.Identifier)}
}

// Path is "/<npub>/<percent-encoded identifier>.git", after "/prs" for a home.
func (repository Repository) Path() string { return "/" + repository.String() + ".git" }

// String is the path without its first slash and ".git". It is safe to print.
func (repository Repository) String() string {
	name := repository.Owner.Npub() + "/" + repository.Identifier.Escaped()
	if repository.PullRequests {
		return homePrefix + name
	}
	return name
}

// Compare orders repositories by identifier, then owner, with a home last.
func (repository Repository) Compare(other Repository) int {
	order := cmp.Or(cmp.Compare(repository.Identifier, other.Identifier), repository.Owner.Compare(other.Owner))
	switch {
	case order != 0 || repository == other:
		return order
	case repository.PullRequests:
		return 1
	default:
		return -1
	}
}

// Escaped percent-encodes all but RFC 3986's unreserved characters.
func (identifier Identifier) Escaped() string {
	return strings.ReplaceAll(url.QueryEscape(string(identifier)), "+", "%20")
}

// ParsePath reads a repository from the start of a still-encoded URL path, and
// returns what follows: "" or a path such as "/info/refs".
func ParsePath(escapedPath string) (repository Repository, rest string, ok bool) {
	path, home := strings.CutPrefix(strings.TrimPrefix(escapedPath, "/"), homePrefix)
	npub, tail, _ := strings.Cut(path, "/")
	segment, _, _ := strings.Cut(tail, "/")
	owner, ownerErr := wire.ParseNpub(npub)
	name, nameErr := url.PathUnescape(segment)
	identifier, suffixed := strings.CutSuffix(name, ".git")
	if ownerErr != nil || nameErr != nil || !suffixed || identifier == "" {
		return Repository{}, "", false
	}
	// Whoever keeps the repository must not thereby keep a whole request line.
	return Repository{Owner: owner, Identifier: Identifier(strings.Clone(identifier)), PullRequests: home}, tail[len(segment):], true
}

// Identifiers lists, in order and once each, the identifiers whose refs an
// event bears on. It is empty for all but announcements, states and pull requests.
func Identifiers(event *wire.Event) []Identifier {
	var identifiers []Identifier
	switch {
	case event.Kind == wire.KindAnnouncement || event.Kind == wire.KindState:
		if d := event.Value("d"); d != "" {
			identifiers = append(identifiers, Identifier(d))
		}
	case event.Kind.PullRequest():
		for _, repository := range taggedRepositories(event) {
			if last := len(identifiers) - 1; last < 0 || identifiers[last] != repository.Identifier {
				identifiers = append(identifiers, repository.Identifier)
			}
		}
	}
	return identifiers
}
