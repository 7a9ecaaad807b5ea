package wire

import (
	"iter"
	"strconv"
	"strings"
)

// Address names a replaceable or addressable event, whichever version is the newest.
type Address struct {
	Kind   Kind
	Author PubKey
	// D is the "d" tag of an addressable event, and empty for a replaceable one.
	D string
}

// ParseAddress reads "kind:pubkey:d". The last part may itself hold colons.
func ParseAddress(text string) (Address, bool) {
	kindText, rest, _ := strings.Cut(text, ":")
	authorText, d, complete := strings.Cut(rest, ":")
	number, kindErr := strconv.ParseUint(kindText, 10, 16)
	author, authorErr := ParsePubKey(authorText)
	kind := Kind(number)
	fits := kind.Addressable() || (kind.Replaceable() && d == "")
	// Tags are indexed as text, so only one spelling of the kind can be found again.
	if !complete || kindText != strconv.Itoa(int(kind)) || kindErr != nil || authorErr != nil || !fits {
		return Address{}, false
	}
	return Address{Kind: kind, Author: author, D: d}, true
}

func (address Address) String() string {
	return strconv.Itoa(int(address.Kind)) + ":" + address.Author.String() + ":" + address.D
}

// Address returns the event's address, if its kind has one.
func (event *Event) Address() (Address, bool) {
	address := Address{Kind: event.Kind, Author: event.Author}
	if event.Kind.Addressable() {
		address.D = event.Value("d")
	}
	return address, event.Kind.Addressable() || event.Kind.Replaceable()
}

// The names of the tags by which one event points at another.
const (
	IDPointers      = "eEq"
	AddressPointers = "aAq"
)

// TaggedIDs yields the ids in the tags whose names are among the letters.
func (event *Event) TaggedIDs(letters string) iter.Seq[ID] {
	return tagged(event, letters, func(value string) (ID, bool) {
		id, err := ParseID(value)
		return id, err == nil
	})
}

// TaggedAddresses yields the addresses in the tags whose names are among the letters.
func (event *Event) TaggedAddresses(letters string) iter.Seq[Address] {
	return tagged(event, letters, ParseAddress)
}

func tagged[T ID | Address](event *Event, letters string, parse func(string) (T, bool)) iter.Seq[T] {
	return func(yield func(T) bool) {
		for name, value := range event.IndexedTags() {
			if strings.IndexByte(letters, name) < 0 {
				continue
			}
			if parsed, ok := parse(value); ok && !yield(parsed) {
				return
			}
		}
	}
}
