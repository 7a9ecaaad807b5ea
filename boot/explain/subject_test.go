package explain

import (
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/nbd-wtf/go-nostr/nip19"

	"graspd/actors/actortest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var (
	alice = actortest.Key("alice")
	npub  = alice.Npub()
	id    = actortest.Event("alice", 1, 0).ID
)

func must(code string, err error) string {
	if err != nil {
		panic(err)
	}
	return code
}

func encode(prefix string, data ...byte) string { return must(bech32.EncodeFromBase256(prefix, data)) }

func TestEveryFormOfAnEvent(t *testing.T) {
	nevent := must(nip19.EncodeEvent(id.String(), []string{"wss://relay.test"}, alice.String()))
	for _, text := range []string{id.String(), encode("note", id[:]...), nevent, must(nip19.EncodeEvent(id.String(), nil, ""))} {
		for _, spelling := range []string{text, "nostr:" + text, " " + text + "\r\n", "NOSTR:" + strings.ToUpper(text)} {
			got, err := ParseSubject(spelling)
			if err != nil || got.id != id || got.repositories != nil || (got.author == alice) != (text == nevent) {
				t.Errorf("%q gave %+v, %v", spelling, got, err)
			}
		}
	}
	state := wire.Address{Kind: wire.KindState, Author: alice, D: "a:b/c"}
	for _, text := range []string{state.String(), must(nip19.EncodeEntity(alice.String(), int(state.Kind), state.D, nil))} {
		if got, err := ParseSubject("nostr:" + text); err != nil || got.address != state {
			t.Errorf("%q gave %+v, %v", text, got, err)
		}
	}
}

func TestEveryFormOfARepository(t *testing.T) {
	naddr := must(nip19.EncodeEntity(alice.String(), int(wire.KindAnnouncement), "my tool", []string{"wss://relay.test"}))
	tool := []nip34.Identifier{"my tool"}
	encoded := []nip34.Identifier{"my tool", "my%20tool"}
	for text, want := range map[string][]nip34.Identifier{
		naddr: tool, "nostr://" + naddr: tool, "30617:" + alice.String() + ":my tool": tool,
		npub + "/my tool": tool, alice.String() + "/my tool": tool, npub + "/my%20tool": encoded,
		npub + "/x.git": {"x", "x.git"}, npub + "/100%": {"100%"}, npub + "/a/b": {"a/b"},
		"https://node.test/" + npub + "/my%20tool.git":                 tool,
		"http://me:pw@node.test:8080/base/" + npub + "/my%20tool.git/": tool,
		"node.test/" + npub + "/my%20tool.git/info/refs?service=x":     tool,
		"https://client.test/" + npub + "/my%20tool":                   encoded,
		"nostr://" + npub + "/my%20tool":                               encoded,
		"nostr://" + npub + "/relay.test/tool":                         {"tool", "relay.test/tool"},
		"nostr://me@ssh/" + npub + "/wss%3A%2F%2Frelay.test/tool":      {"tool", "wss://relay.test/tool", "wss%3A%2F%2Frelay.test/tool"},
	} {
		for _, spelling := range []string{text, "nostr:" + text} {
			subject, err := ParseSubject(spelling)
			var got []nip34.Identifier
			for _, repository := range subject.repositories {
				if repository.Owner == alice && !repository.PullRequests {
					got = append(got, repository.Identifier)
				}
			}
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("%q gave %q, %v", spelling, got, err)
			}
		}
	}
	if home, err := ParseSubject("https://node.test/prs/" + npub + "/tool.git"); err != nil || !home.repositories[0].PullRequests {
		t.Errorf("a home gave %+v, %v", home, err)
	}
}

func TestWhatNamesNothingIsToldWhy(t *testing.T) {
	nsec := must(nip19.EncodePrivateKey(id.String()))
	for text, want := range map[string]string{
		"": "cannot tell", "tool": "npub/identifier", "\x1b[2J": `"\x1b[2J"`,
		npub: "add the repository", "nostr://" + npub: "add the repository", npub[:60] + "/tool": "npub is mistyped",
		strings.Repeat("a", 40):                               "git object",
		"nostr://alice@example.test/tool":                     "NIP-05",
		"https://node.test/" + npub[:60] + "/x.git":           "valid npub",
		encode("note", id[:]...)[:50]:                         "note is mistyped",
		encode("nevent", 0, 32, 1, 2):                         "nevent is mistyped",
		encode("naddr", 3, 1, 7):                              "naddr is mistyped",
		must(nip19.EncodeEntity(alice.String(), 1, "x", nil)): "kind 1",
		must(nip19.EncodeProfile(alice.String(), nil)):        "names a person",
		nsec: "secret key", nsec + "/tool": "secret key", "nostr://" + nsec: "secret key",
	} {
		if _, err := ParseSubject(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), nsec[5:20]) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
