package nip34_test

import (
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestPatternsNameAnOwnerAnIdentifierOrBoth(t *testing.T) {
	owner := wire.PubKey{0xab}
	for text, want := range map[string]nip34.Pattern{
		owner.Npub():                    {Owner: owner},
		owner.Npub() + "/a/b":           {Owner: owner, Identifier: "a/b"},
		owner.String() + "/tool":        {Owner: owner, Identifier: "tool"},
		strings.ToUpper(owner.String()): {Owner: owner},
		"tool":                          {Identifier: "tool"},
		"team/tool":                     {Identifier: "team/tool"},
	} {
		got, err := nip34.ParsePattern(text)
		equal(t, text, got, want)
		equal(t, "the error for "+text, err, nil)
	}
	for text, cause := range map[string]string{
		owner.String()[1:] + "/tool": "has 63 hex digits",
		"":                           "must be an npub", owner.Npub()[:62]: "not a valid npub", "npub1x/tool": "not a valid npub",
		owner.Npub() + "/": "needs an identifier", wire.PubKey{}.Npub(): "nobody's key",
	} {
		_, err := nip34.ParsePattern(text)
		fails(t, err, cause)
	}
}
