package admin

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"graspd/boot/explain"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Sort is what a name stands for.
type Sort string

// The sorts.
const (
	Key        Sort = "key"
	Repository Sort = "repository"
	Event      Sort = "event"
	Network    Sort = "network"
)

// Sorts lists them all.
var Sorts = []Sort{Key, Repository, Event, Network}

// Name is something as a person gave it. Sort may be empty if the text leaves no doubt.
type Name struct {
	Sort Sort   `json:"sort,omitempty"`
	Text string `json:"text"`
}

// target is a name that has been understood. Only the field for its sort is set.
type target struct {
	sort    Sort
	key     wire.PubKey
	pattern nip34.Pattern
	event   wire.ID
	network netip.Prefix
}

// notAWord matches what is meant as a code, a URL or an address, so that a
// mistyped one is an error and never an identifier.
var notAWord = regexp.MustCompile(`(?i)^(nostr:|/?npub1|(note|nevent|naddr|nprofile|ncryptsec)1\w{20}|\d+:[0-9a-f]{64}:|[0-9a-f]{64}/)|://|/npub1|nsec1\w{20}`)

// readings lists what a name may mean. Only "npub/identifier" can have several.
func (name Name) readings() ([]target, error) {
	text := strings.TrimSpace(name.Text)
	code := strings.TrimPrefix(strings.ToLower(text), "nostr:")
	hex, notHex := wire.ParsePubKey(code)
	npub, notNpub := wire.ParseNpub(code)
	network, isNetwork := parseNetwork(text)
	switch {
	case text == "":
		return nil, errors.New("the name is empty")
	case notHex == nil && name.Sort == "":
		return nil, errors.New(`64 hex digits may be a key or an event; put "key" or "event" before them, or give an npub or a note`)
	case notHex == nil && name.Sort == Event:
		return []target{{sort: Event, event: wire.ID(hex)}}, nil
	case notHex == nil:
		return name.ofKey(hex)
	case notNpub == nil:
		return name.ofKey(npub)
	case notAWord.MatchString(text):
		return parseSubject(text)
	case name.Sort == Repository:
		return []target{{sort: Repository, pattern: nip34.Pattern{Identifier: nip34.Identifier(text)}}}, nil
	case isNetwork:
		return []target{{sort: Network, network: network}}, nil
	case name.Sort == "":
		return nil, fmt.Errorf(`%s is not a key, an event, a network or npub/identifier; for every repository with that identifier, put "repository" before it`,
			wire.Excerpt(text))
	default:
		return nil, fmt.Errorf("%s is not a valid %s", wire.Excerpt(text), name.Sort)
	}
}

func (name Name) ofKey(key wire.PubKey) ([]target, error) {
	switch {
	case key == wire.PubKey{}:
		return nil, errors.New("that is nobody's key")
	case name.Sort == Repository:
		return []target{{sort: Repository, pattern: nip34.Pattern{Owner: key}}}, nil
	default:
		return []target{{sort: Key, key: key}}, nil
	}
}

func parseSubject(text string) (readings []target, err error) {
	subject, err := explain.ParseSubject(text)
	if err != nil {
		return nil, err
	}
	if id, isEvent := subject.ID(); isEvent {
		return []target{{sort: Event, event: id}}, nil
	}
	for _, repository := range subject.Repositories() {
		if repository.PullRequests {
			return nil, errors.New("a repository under /prs/ only shows its owner's pull requests; name the key or a pull request")
		}
		readings = append(readings, target{sort: Repository, pattern: nip34.Pattern{Owner: repository.Owner, Identifier: repository.Identifier}})
	}
	if len(readings) == 0 {
		return nil, errors.New("that address names whichever of its events is newest; give one's id, which graspd why shows")
	}
	return readings, nil
}

// parseNetwork gives IPv4 in its plain form, in which clients' addresses are compared.
func parseNetwork(text string) (netip.Prefix, bool) {
	network, err := netip.ParsePrefix(text)
	if address, notAddress := netip.ParseAddr(text); notAddress == nil {
		network, err = netip.PrefixFrom(address, address.BitLen()), nil
	}
	if address := network.Masked().Addr(); address.Is4In6() {
		network = netip.PrefixFrom(address.Unmap(), network.Bits()-96)
	}
	return network.Masked(), err == nil
}

// resolve takes the only reading, or else the only one that the node has heard of.
func (desk *Desk) resolve(name Name) (target, error) {
	readings, err := name.readings()
	if err != nil {
		return target{}, err
	}
	if sort := readings[0].sort; name.Sort != "" && sort != name.Sort {
		return target{}, fmt.Errorf("expected a name of the sort %q, and that one is of the sort %q", name.Sort, sort)
	}
	if len(readings) == 1 {
		return readings[0], nil
	}
	var known []target
	err = desk.Events.View(func(reader stored.Reader) error {
		rules, err := reader.Policy()
		if err != nil {
			return err
		}
		for _, each := range readings {
			versions, departure, err := traces(reader, each.repository())
			if err != nil {
				return err
			}
			if len(versions) > 0 || !departure.EraseAt.IsZero() || slices.ContainsFunc([]policy.Item{each.ban(), policy.AllowedRepository(each.pattern)}, rules.Has) {
				known = append(known, each)
			}
		}
		return nil
	})
	if err != nil {
		return target{}, err
	}
	if len(known) != 1 {
		return target{}, fmt.Errorf("the identifier may be %s or %s; give the repository's clone URL or naddr",
			wire.Excerpt(string(readings[0].pattern.Identifier)), wire.Excerpt(string(readings[1].pattern.Identifier)))
	}
	return known[0], nil
}

func traces(reader stored.Reader, repository nip34.Repository) ([]stored.Record, stored.Departure, error) {
	versions, err := reader.Versions(repository.Address())
	departure, departureErr := reader.Departure(repository)
	return versions, departure, errors.Join(err, departureErr)
}

func (t target) repository() nip34.Repository {
	return nip34.Repository{Owner: t.pattern.Owner, Identifier: t.pattern.Identifier}
}

func (t target) ban() policy.Item {
	switch t.sort {
	case Key:
		return policy.BannedKey(t.key)
	case Repository:
		return policy.BannedRepository(t.pattern)
	case Event:
		return policy.BannedEvent(t.event)
	default:
		return policy.BlockedNetwork(t.network)
	}
}

func (t target) String() string {
	switch {
	case t.sort == Repository && t.pattern.Identifier == "":
		return "every repository of " + t.pattern.Owner.Npub()
	case t.sort == Repository && t.pattern.Owner == wire.PubKey{}:
		return "every repository named " + wire.Excerpt(string(t.pattern.Identifier))
	default:
		return fmt.Sprintf("the %s %s", t.sort, nameOf(t.ban()))
	}
}
