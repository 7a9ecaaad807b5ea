package actortest

import (
	"crypto/sha256"
	"reflect"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

// Key is the key of a made-up person.
func Key(name string) wire.PubKey { return sha256.Sum256([]byte(name)) }

// Event makes an event with a true id and a false signature, dated so many
// seconds after Start. Each tag is its values joined by "|".
func Event(author string, kind wire.Kind, seconds int, tags ...string) *wire.Event {
	const signatureChars = 128
	fields := nostr.Event{
		PubKey: Key(author).String(), Kind: int(kind), Sig: strings.Repeat("0", signatureChars),
		CreatedAt: nostr.Timestamp(Start.Unix() + int64(seconds)),
	}
	for _, tag := range tags {
		fields.Tags = append(fields.Tags, strings.Split(tag, "|"))
	}
	fields.ID = fields.GetID()
	event, err := wire.Assemble(&fields)
	if err != nil {
		panic(err)
	}
	return event
}

// Equal fails the test unless the values are deeply equal.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
