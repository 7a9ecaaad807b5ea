package config

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestArchivesAreReadOnlyByDefault(t *testing.T) {
	for flags, want := range map[string]bool{
		"":                                        false,
		"--archive-whitelist=,":                   false,
		"--archive-read-only=false":               false,
		"--archive-all":                           true,
		"--archive-whitelist=tool":                true,
		"--archive-grasp-services=a.org":          true,
		"--archive-all --archive-read-only":       true,
		"--archive-all --archive-read-only=false": false,
	} {
		if got := (sources{flags: strings.Fields(flags)}).mustLoad(t).Node.Archive.ReadOnly; got != want {
			t.Errorf("%q gave read-only %v", flags, got)
		}
	}
	_, _, err := sources{environment: []string{"NGIT_ARCHIVE_READ_ONLY=true"}}.load(t)
	if err == nil || !strings.Contains(err.Error(), "NGIT_ARCHIVE_READ_ONLY) and nothing is archived") {
		t.Errorf("got %v", err)
	}
}

func TestWhitelistEntries(t *testing.T) {
	owner := wire.PubKey{1}
	got := sources{flags: []string{
		"--archive-whitelist", owner.Npub() + ", " + owner.Npub() + "/a/b", "--archive-whitelist", "my tool",
	}}.mustLoad(t).Node.Archive.Whitelist
	if want := []nip34.Pattern{{Owner: owner}, {Owner: owner, Identifier: "a/b"}, {Identifier: "my tool"}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestLowCapShortensTheFirstReconnection(t *testing.T) {
	if got := (sources{flags: []string{"--sync-max-backoff-secs=2"}}).mustLoad(t).Node.Sync.Backoff; got != 2*time.Second {
		t.Errorf("got %v", got)
	}
}
