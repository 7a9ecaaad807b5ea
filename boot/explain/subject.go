package explain

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Subject is what a question is about: repositories, or else an address, or else an id.
type Subject struct {
	// repositories are the readings of one name, likeliest first: "a%20b.git" may mean several identifiers.
	repositories []nip34.Repository
	address      wire.Address
	id           wire.ID
	// author is the event's, if the question names one.
	author wire.PubKey
	// cloneURL is set if the question was one.
	cloneURL string
}

// Repositories are the readings of a repository's name, likeliest first, and nil for any other subject.
func (subject Subject) Repositories() []nip34.Repository { return subject.repositories }

// ID is the event's, if the subject is one by its id.
func (subject Subject) ID() (id wire.ID, found bool) {
	return subject.id, len(subject.repositories) == 0 && subject.address == wire.Address{}
}

const forms = "give an event's id, note or nevent, an naddr, npub/identifier, or a clone or nostr:// URL"

// ParseSubject reads any of the ways in which people name an event or a repository.
func ParseSubject(text string) (Subject, error) {
	text = strings.TrimSpace(text)
	if rest, prefixed := cutPrefixFold(text, "nostr:"); prefixed && !strings.HasPrefix(rest, "//") {
		text = rest
	}
	if rest, isURL := cutPrefixFold(text, "nostr://"); isURL {
		return parseNostrURL(rest)
	}
	lower := strings.ToLower(text)
	if id, err := wire.ParseID(lower); err == nil {
		return Subject{id: id}, nil
	}
	if address, isAddress := wire.ParseAddress(text); isAddress {
		return addressed(address), nil
	}
	_, notObject := nip34.ParseObjectID(text)
	owner, name, _ := strings.Cut(strings.TrimPrefix(text, "/"), "/")
	switch key, notKey := parseKey(owner); {
	case notKey == nil:
		return named(nip34.Repository{Owner: key}, name)
	case strings.Contains(text, "/npub1") && !strings.Contains(lower, "nsec1"):
		return parseCloneURL(text)
	case notObject == nil:
		return Subject{}, errors.New("that is a git object's id; ask about its repository, as npub/identifier or a clone URL")
	default:
		return parseCode(text)
	}
}

func cutPrefixFold(text, prefix string) (rest string, found bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}

func parseKey(text string) (wire.PubKey, error) {
	if key, err := wire.ParsePubKey(strings.ToLower(text)); err == nil {
		return key, nil
	}
	return wire.ParseNpub(strings.ToLower(text))
}

func addressed(address wire.Address) Subject {
	if address.Kind == wire.KindAnnouncement && address.D != "" {
		return Subject{repositories: []nip34.Repository{{Owner: address.Author, Identifier: nip34.Identifier(address.D)}}}
	}
	return Subject{address: address}
}

// named reads an identifier that may or may not be percent-encoded, and may or may not end in ".git".
func named(repository nip34.Repository, name string) (subject Subject, err error) {
	trimmed := strings.TrimRight(name, "/")
	decoded, err := url.PathUnescape(trimmed)
	if err != nil {
		decoded = trimmed
	}
	for _, reading := range []string{strings.TrimSuffix(decoded, ".git"), decoded, name} {
		repository.Identifier = nip34.Identifier(reading)
		if reading != "" && !slices.Contains(subject.repositories, repository) {
			subject.repositories = append(subject.repositories, repository)
		}
	}
	if len(subject.repositories) == 0 {
		return Subject{}, errors.New("an npub names a person; add the repository, as in npub1…/identifier")
	}
	return subject, nil
}

// parseNostrURL reads what follows "nostr://": an naddr, or [protocol/]npub[/relay]/identifier.
func parseNostrURL(text string) (Subject, error) {
	segments := strings.Split(strings.TrimRight(text, "/"), "/")
	for i, segment := range segments {
		if key, err := parseKey(segment[strings.LastIndex(segment, "@")+1:]); err == nil {
			rest := segments[i+1:]
			subject, err := named(nip34.Repository{Owner: key}, strings.Join(rest[max(0, len(rest)-1):], ""))
			if whole, _ := named(nip34.Repository{Owner: key}, strings.Join(rest, "/")); len(rest) > 1 {
				subject.repositories = append(subject.repositories, whole.repositories...)
			}
			return subject, err
		}
	}
	if last := segments[len(segments)-1]; len(segments) == 1 || strings.HasPrefix(last, "naddr1") {
		return parseCode(last)
	}
	return Subject{}, errors.New("that nostr:// URL has no valid npub, and a NIP-05 name is not looked up; give npub/identifier")
}

func parseCloneURL(text string) (Subject, error) {
	path, _, _ := strings.Cut(text, "#")
	path, _, _ = strings.Cut(path, "?")
	repository, _, found := nip34.FindPath("/" + path)
	if !found {
		// A web client's URL has no ".git", and may have a relay before the identifier.
		if subject, err := parseNostrURL(path); err == nil {
			return subject, nil
		}
		return Subject{}, errors.New("that URL does not end in /<npub>/<identifier>.git with a valid npub")
	}
	subject := Subject{repositories: []nip34.Repository{repository}}
	if source, isHTTP := nip34.ParseSourceURL(path); isHTTP {
		subject.cloneURL = string(source)
	}
	return subject, nil
}

// parseCode reads NIP-19. Its errors never repeat what may be a secret.
func parseCode(text string) (subject Subject, err error) {
	code := strings.ToLower(text)
	prefix, _, _ := strings.Cut(code, "1")
	switch {
	case strings.Contains(code, "nsec1") || prefix == "ncryptsec":
		return Subject{}, errors.New("that is a secret key, which should be given to nobody; " + forms)
	case prefix == "nprofile":
		return Subject{}, errors.New("an nprofile names a person; " + forms)
	case !slices.Contains([]string{"note", "nevent", "naddr", "npub"}, prefix):
		return Subject{}, fmt.Errorf("cannot tell what %s names; %s", wire.Excerpt(text), forms)
	}
	damaged := fmt.Errorf("that %s is mistyped or cut short", prefix)
	// The decoder trusts the lengths inside a code.
	defer func() {
		if recover() != nil {
			subject, err = Subject{}, damaged
		}
	}()
	_, value, err := nip19.Decode(code)
	if err != nil {
		return Subject{}, damaged
	}
	switch value := value.(type) {
	case string:
		subject.id, err = wire.ParseID(value)
	case nostr.EventPointer:
		subject.author, _ = wire.ParsePubKey(value.Author) // it is optional
		subject.id, err = wire.ParseID(value.ID)
	case nostr.EntityPointer:
		address, valid := wire.ParseAddress(fmt.Sprintf("%d:%s:%s", value.Kind, value.PublicKey, value.Identifier))
		if subject = addressed(address); !valid {
			err = fmt.Errorf("that naddr names kind %d, whose events have no address", value.Kind)
		}
	}
	return subject, err
}
