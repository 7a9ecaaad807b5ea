package admin

import (
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr/nip19"

	"graspd/messages/wire"
	"graspd/storage"
)

func TestNamesAreNeverGuessed(t *testing.T) {
	desk, key := Desk{Events: storage.InMemory()}, wire.PubKey{0xab}
	hex, npub := key.String(), key.Npub()
	nevent, _ := nip19.EncodeEvent(hex, nil, "")
	naddr, _ := nip19.EncodeEntity(hex, int(wire.KindAnnouncement), "tool.git", nil)
	state, _ := nip19.EncodeEntity(hex, int(wire.KindState), "tool", nil)
	secret, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	for name, want := range map[Name]string{
		{"", "nostr:" + npub}:       "the key " + npub,
		{Key, strings.ToUpper(hex)}: "the key " + npub,
		{Event, hex}:                "the event " + hex,
		{"", nevent}:                "the event " + hex,
		{"", naddr}:                 "the repository " + npub + "/tool.git",
		{"", hex + "/tool"}:         "the repository " + npub + "/tool",
		{"", "https://a.org/" + npub + "/a%20b.git"}: "the repository " + npub + "/a b",
		{Repository, npub}:                           "every repository of " + npub,
		{Repository, "10.0.0.1"}:                     `every repository named "10.0.0.1"`,
		{"", "10.1.2.3/8"}:                           "the network 10.0.0.0/8",
		{"", "::ffff:10.0.0.1"}:                      "the network 10.0.0.1/32",
		{"", hex}:                                    "64 hex digits may be a key or an event",
		{"", "tool"}:                                 `"tool" is not a key`,
		{"", npub + "/tool.git"}:                     `the identifier may be "tool" or "tool.git"`,
		{"", state}:                                  "that address names whichever",
		{"", "https://a.org/prs/" + npub + "/tool.git"}: "a repository under /prs/",
		{Key, nevent}:                         `expected a name of the sort "key"`,
		{Key, " "}:                            "the name is empty",
		{Repository, npub[:60]}:               "that npub is mistyped",
		{Repository, strings.Repeat("0", 64)}: "that is nobody's key",
		{Repository, secret.Nsec()}:           "that is a secret key",
		{Network, "10.0.0.0/33"}:              `"10.0.0.0/33" is not a valid network`,
	} {
		subject, err := desk.resolve(name)
		if (err == nil && subject.String() != want) || (err != nil && !strings.HasPrefix(err.Error(), want)) {
			t.Errorf("%v gave %v, %v, want %s", name, subject, err, want)
		}
	}
}
