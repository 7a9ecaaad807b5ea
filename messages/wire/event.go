package wire

import (
	"cmp"
	"iter"
	"time"

	"github.com/nbd-wtf/go-nostr"
)

// Timestamp is a Unix time in seconds.
type Timestamp int64

// TimestampOf drops the fraction of a second.
func TimestampOf(moment time.Time) Timestamp { return Timestamp(moment.Unix()) }

// Time converts the timestamp, in UTC.
func (stamp Timestamp) Time() time.Time { return time.Unix(int64(stamp), 0).UTC() }

// Event is a well-formed event. It is shared between goroutines and must not be changed.
type Event struct {
	ID        ID
	Author    PubKey
	CreatedAt Timestamp
	Kind      Kind
	Tags      nostr.Tags
	// ExpiresAt is the NIP-40 expiration, or zero.
	ExpiresAt Timestamp
	// JSON is the whole event, ready to send. The node never reads the content
	// or the signature again, so they live only here.
	JSON []byte
}

// Compare orders events oldest first. The newer of two has the later
// timestamp or, in the same second, the lower id.
func (event *Event) Compare(other *Event) int {
	return cmp.Or(cmp.Compare(event.CreatedAt, other.CreatedAt), other.ID.Compare(event.ID))
}

// NewerThan reports whether the event would replace the other.
func (event *Event) NewerThan(other *Event) bool { return event.Compare(other) > 0 }

// Expired reports whether the event's NIP-40 time has come.
func (event *Event) Expired(now time.Time) bool {
	return event.ExpiresAt != 0 && event.ExpiresAt <= TimestampOf(now)
}

// Value returns the value of the first tag with this name, or "".
func (event *Event) Value(name string) string {
	for _, tag := range event.Tags {
		if len(tag) > 0 && tag[0] == name {
			if len(tag) > 1 {
				return tag[1]
			}
			break
		}
	}
	return ""
}

// Values yields every value of every tag with this name, so that repeated tags merge.
func (event *Event) Values(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, tag := range event.Tags {
			if len(tag) == 0 || tag[0] != name {
				continue
			}
			for _, value := range tag[1:] {
				if !yield(value) {
					return
				}
			}
		}
	}
}

// IndexedTags yields the name and first value of each single-letter tag.
func (event *Event) IndexedTags() iter.Seq2[byte, string] {
	return func(yield func(byte, string) bool) {
		for _, tag := range event.Tags {
			if len(tag) > 1 && Indexed(tag[0]) && !yield(tag[0][0], tag[1]) {
				return
			}
		}
	}
}

// Indexed reports whether NIP-01 has relays index tags with this name.
func Indexed(name string) bool {
	return len(name) == 1 && name[0]|0x20 >= 'a' && name[0]|0x20 <= 'z'
}

// MarshalJSON returns the event as it is sent.
func (event *Event) MarshalJSON() ([]byte, error) { return event.JSON, nil }

// UnmarshalJSON reads an event without checking its id or signature.
func (event *Event) UnmarshalJSON(data []byte) error {
	decoded, err := DecodeEvent(data)
	if err == nil {
		*event = *decoded
	}
	return err
}
