package server

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/boot/config"
	"graspd/messages/wire"
)

func TestABroughtKeyIsCopiedButReplacesNone(t *testing.T) {
	first, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	second, _ := wire.ParseSecret(strings.Repeat("0b", 32))
	theirs := t.TempDir()
	found := func(name, text string) config.OwnerKey {
		return config.OwnerKey{Path: putFile(t, filepath.Join(theirs, name), text), Origin: name, Incidental: true}
	}
	good, other, damaged := found("good", first.Nsec()), found("other", second.Nsec()), found("damaged", "nsec1")
	before := describeTree(t, theirs)

	settings := testConfig(t)
	settings.OwnerKey = damaged
	_, err := loadKey(&settings, quiet)
	if _, missing := os.Stat(settings.KeyFile()); err == nil || missing == nil {
		t.Fatalf("a damaged key gave %v, or was replaced by a new one", err)
	}
	for _, settings.OwnerKey = range []config.OwnerKey{good, {}, other, damaged, {Secret: first, Origin: "a variable"}} {
		if got, err := loadKey(&settings, quiet); got != first || err != nil {
			t.Errorf("%+v gave %v, %v", settings.OwnerKey, got, err)
		}
	}
	settings.OwnerKey = config.OwnerKey{Secret: second, Origin: "a variable"}
	expectNoStart(t, settings, "a variable gives the key of "+second.Public().Npub(), settings.KeyFile())
	if describeTree(t, theirs) != before {
		t.Error("the other program's files changed")
	}
}
