package wire

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nbd-wtf/go-nostr"
)

const signatureChars = 128

var eventFields = [...]string{"id", "pubkey", "created_at", "kind", "tags", "content", "sig"}

// ParseEvent reads an event and verifies its id and signature.
func ParseEvent(data []byte) (*Event, error) {
	fields, err := decodeFields(data)
	if err != nil {
		return nil, err
	}
	return verify(&fields)
}

// DecodeEvent reads an event that was verified before it was stored.
func DecodeEvent(data []byte) (*Event, error) {
	fields, err := decodeFields(data)
	if err != nil {
		return nil, err
	}
	return Assemble(&fields)
}

func decodeFields(data []byte) (nostr.Event, error) {
	r := newReader(data)
	fields := r.event()
	return fields, cmp.Or(r.finish())
}

// event reads an event's fields, and passes over any that NIP-01 does not define.
func (r *reader) event() (fields nostr.Event) {
	if !r.enterObject("an event") {
		return fields
	}
	var seen [len(eventFields)]bool
	for r.more() {
		name := r.text("a field name")
		if at := slices.Index(eventFields[:], name); at >= 0 {
			seen[at] = true
		}
		switch name {
		case "id":
			fields.ID = r.text(name)
		case "pubkey":
			fields.PubKey = r.text(name)
		case "created_at":
			fields.CreatedAt = nostr.Timestamp(r.number(name, math.MaxInt64))
		case "kind":
			fields.Kind = int(r.number(name, math.MaxUint16))
		case "tags":
			fields.Tags = r.tags()
		case "content":
			fields.Content = r.text(name)
		case "sig":
			fields.Sig = r.text(name)
		default:
			r.skip()
		}
	}
	if at := slices.Index(seen[:], false); at >= 0 {
		r.complain(fmt.Errorf("the event has no %q field", eventFields[at]))
	}
	return fields
}

func (r *reader) tags() nostr.Tags {
	if r.problem != nil { // such as its size: a tag takes ten times its text in memory
		r.skip()
		return nil
	}
	if !r.enterArray("tags") {
		return nil
	}
	// Both lists are gathered on the stack, so that each is allocated once and at its size.
	tags, values := make(nostr.Tags, 0, 16), make(nostr.Tag, 0, 8)
	for r.more() {
		if !r.enterArray("each tag") {
			continue
		}
		for values = values[:0]; r.more(); {
			values = append(values, r.text("each tag value"))
		}
		tags = append(tags, append(nostr.Tag{}, values...))
	}
	return append(nostr.Tags(nil), tags...)
}

func verify(fields *nostr.Event) (*Event, error) {
	event, err := Assemble(fields)
	if err != nil {
		return nil, err
	}
	if hashOf(event) != event.ID {
		return nil, errors.New("the id is not the hash of the event")
	}
	if !signed(event, fields.Sig) {
		return nil, errors.New("the signature does not match the event and its pubkey")
	}
	return event, nil
}

// hashOf works out the id from the very bytes that will be sent. encodeEvent has
// written its parts in order, and escaped them as NIP-01 asks.
func hashOf(event *Event) ID {
	const keyAt, keyChars, endChars = len(`{"id":"","pubkey":`) + 64, 2 + 64, len(`,"sig":""}`) + signatureChars
	// Within a string these quotes would be escaped, so the first of each is the field's name.
	_, rest, _ := bytes.Cut(event.JSON[:len(event.JSON)-endChars], []byte(`,"tags":`))
	tags, content, _ := bytes.Cut(rest, []byte(`],"content":`))
	head := append(make([]byte, 0, 128), "[0,"...)
	head = append(head, event.JSON[keyAt:][:keyChars]...)
	head = strconv.AppendInt(append(head, ','), int64(event.CreatedAt), 10)
	head = strconv.AppendInt(append(head, ','), int64(event.Kind), 10)
	hash := sha256.New()
	for _, part := range [...][]byte{append(head, ','), tags, []byte("],"), content, []byte("]")} {
		hash.Write(part)
	}
	return ID(hash.Sum(head[:0]))
}

// Assemble makes an Event of well-formed fields. It trusts the id and the signature.
func Assemble(fields *nostr.Event) (*Event, error) {
	id, err := ParseID(fields.ID)
	if err != nil {
		return nil, fmt.Errorf("id %w", err)
	}
	author, err := ParsePubKey(fields.PubKey)
	if err != nil {
		return nil, fmt.Errorf("pubkey %w", err)
	}
	if len(fields.Sig) != signatureChars || !isLowerHex(fields.Sig) {
		return nil, errors.New("sig must be 128 lowercase hex characters")
	}
	if fields.Kind < 0 || fields.Kind > math.MaxUint16 || fields.CreatedAt < 0 {
		return nil, errors.New("kind or created_at is out of range")
	}
	event := &Event{
		ID: id, Author: author, CreatedAt: Timestamp(fields.CreatedAt), Kind: Kind(fields.Kind),
		Tags: fields.Tags, JSON: encodeEvent(fields),
	}
	if text := event.Value("expiration"); text != "" {
		seconds, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return nil, fmt.Errorf("expiration %s is not a Unix time in seconds", Excerpt(text))
		}
		event.ExpiresAt = Timestamp(max(seconds, 1)) // zero would mean never
	}
	return event, nil
}

func encodeEvent(fields *nostr.Event) []byte {
	const fixedBytes = 352
	size := fixedBytes + len(fields.Content)
	for _, tag := range fields.Tags {
		size += len("[],")
		for _, value := range tag {
			size += len(value) + len(`"",`)
		}
	}
	out := make([]byte, 0, size)
	out = append(append(out, `{"id":"`...), fields.ID...)
	out = append(append(out, `","pubkey":"`...), fields.PubKey...)
	out = strconv.AppendInt(append(out, `","created_at":`...), int64(fields.CreatedAt), 10)
	out = strconv.AppendInt(append(out, `,"kind":`...), int64(fields.Kind), 10)
	out = append(out, `,"tags":[`...)
	for i, tag := range fields.Tags {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(out, '[')
		for j, value := range tag {
			if j > 0 {
				out = append(out, ',')
			}
			out = appendString(out, value)
		}
		out = append(out, ']')
	}
	out = appendString(append(out, `],"content":`...), fields.Content)
	out = append(append(out, `,"sig":"`...), fields.Sig...)
	return append(out, `"}`...)
}
