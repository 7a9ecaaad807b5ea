package history

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// A simulated id, key or object id is its name padded with zeros. So any of
// them can be printed without a table, and of two events signed in the same
// second, the one whose name sorts first has the lower id and wins.

// NameBytes is the longest name, which is what a git object id holds.
const NameBytes = 19

// EventID is the id of the event with this name.
func EventID(name string) (id wire.ID) {
	copy(id[:], name)
	return id
}

// Key is the key of the person with this name.
func Key(name Person) wire.PubKey { return wire.PubKey(EventID(string(name))) }

// ObjectID is the id of the commit with this name.
func ObjectID(name string) nip34.ObjectID {
	id := EventID(name)
	return nip34.ObjectID(hex.EncodeToString(id[:NameBytes+1]))
}

// EventName is an event's name or, for a real one, the start of its id.
func EventName(id wire.ID) string { return name(id[:]) }

// KeyName is a person's name or, for a real key, the start of its npub.
func KeyName(key wire.PubKey) string {
	if text, named := unpad(key[:]); named {
		return text
	}
	return key.Npub()[:13]
}

// ObjectName is a commit's name or, for a real one, the start of its id.
func ObjectName(id nip34.ObjectID) string {
	raw, _ := hex.DecodeString(string(id)) // an ObjectID is hex
	return name(raw)
}

// RepositoryName is "owner/identifier".
func RepositoryName(repository nip34.Repository) string {
	return KeyName(repository.Owner) + "/" + repository.Identifier.Escaped()
}

// RefName is a ref as a scenario writes it: "main", "tags/v1", "nostr/P1" or "forks/main@bob".
func RefName(ref nip34.RefName) string {
	if id, isPullRequest := ref.PullRequest(); isPullRequest {
		return "nostr/" + EventName(id)
	}
	if at := strings.LastIndex(string(ref), "@"); at >= 0 && strings.HasPrefix(string(ref), nip34.ForkPrefix) {
		if author, err := wire.ParseNpub(string(ref[at+1:])); err == nil {
			ref = ref[:at+1] + nip34.RefName(KeyName(author))
		}
	}
	if ref.Branch() {
		return string(ref[len(nip34.BranchPrefix):])
	}
	return strings.TrimPrefix(string(ref), "refs/")
}

// Tips is refs as a scenario writes them, in order.
func Tips(refs nip34.Refs) string {
	var words []string
	for _, ref := range refs.Names() {
		words = append(words, RefName(ref)+"="+ObjectName(refs.Tips[ref]))
	}
	if len(words) == 0 {
		return "nothing"
	}
	return strings.Join(words, " ")
}

// Clock writes a time since the start as minutes and seconds, with hours if there are any.
func Clock(elapsed time.Duration) string {
	seconds := fmt.Sprintf("%02d.%03d", elapsed%time.Minute/time.Second, elapsed%time.Second/time.Millisecond)
	if elapsed < time.Hour {
		return fmt.Sprintf("%d:%s", elapsed/time.Minute, seconds)
	}
	return fmt.Sprintf("%d:%02d:%s", elapsed/time.Hour, elapsed%time.Hour/time.Minute, seconds)
}

func name(raw []byte) string {
	if text, named := unpad(raw); named {
		return text
	}
	return hex.EncodeToString(raw[:min(len(raw), 4)])
}

func unpad(raw []byte) (text string, named bool) {
	trimmed := bytes.TrimRight(raw, "\x00")
	odd := bytes.ContainsFunc(trimmed, func(c rune) bool { return c <= ' ' || c > '~' })
	return string(trimmed), len(trimmed) > 0 && len(trimmed) <= NameBytes && !odd
}
