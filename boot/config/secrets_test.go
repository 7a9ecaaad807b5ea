package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/messages/wire"
)

func TestOwnerKeyIsSoughtInOrder(t *testing.T) {
	secret, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	flags, environment := sources{}.prepare(t)
	expect := func(want OwnerKey) {
		t.Helper()
		if got, warnings, err := Load(flags, environment); got.OwnerKey != want || len(warnings) > 0 || err != nil {
			t.Errorf("got %+v, %q, %v, want %+v", got.OwnerKey, warnings, err, want)
		}
	}
	touch := func(path string) string {
		t.Helper()
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	environment = append(environment, "CREDENTIALS_DIRECTORY=credentials")
	expect(OwnerKey{})
	for _, path := range []string{"data/.relay-owner.nsec", ".relay-owner.nsec"} {
		expect(OwnerKey{Path: touch(path), Origin: path, Incidental: true})
	}
	environment = append(environment, "NGIT_RELAY_OWNER_NSEC="+secret.Nsec())
	expect(OwnerKey{Secret: secret, Origin: "the environment variable NGIT_RELAY_OWNER_NSEC"})
	expect(OwnerKey{Path: touch("credentials/relay_owner_nsec"), Origin: "the systemd credential relay_owner_nsec"})
}

func TestSecretsAreNeverRepeated(t *testing.T) {
	secret, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	nsec := secret.Nsec()
	hush := nsec[10:40]
	for _, trial := range []struct {
		from sources
		want string
	}{
		{sources{environment: []string{"NGIT_RELAY_OWNER_NSEC=" + nsec}}, "(not shown)"},
		{sources{environment: []string{"NGIT_RELAY_OWNER_NSEC=" + nsec[:50]}}, "NGIT_RELAY_OWNER_NSEC: "},
		{sources{environment: []string{"NGIT_OWNER_NSEC=" + nsec}}, "ignores them: NGIT_OWNER_NSEC"},
		{sources{dotenv: `NGIT_RELAY_OWNER_NSEC="` + nsec}, "expected one pair"},
		{sources{dotenv: "NGIT_RELAY_OWNER_NSEC=$" + nsec}, "is not set"},
		{sources{toml: "relay_owner_nsec = '" + nsec + "'"}, "give it as GRASPD_RELAY_OWNER_NSEC"},
		{sources{flags: []string{"--archive-whitelist=" + nsec}}, "not shown"},
		{sources{flags: []string{"--log-level=" + nsec}}, "log-level cannot be"},
		{sources{flags: []string{"--tls-cert=c", "--tls-key=-----BEGIN PRIVATE KEY-----\n" + hush}}, "not shown"},
		{sources{flags: []string{"--sync-bootstrap-relay-url=wss://me:" + hush + "@a.org"}}, `cannot be "wss://…@a.org"`},
		{sources{flags: []string{"--sync-bootstrap-relay-url=a.org/?key=" + hush}}, `cannot be "a.org/?…"`},
	} {
		if said := fmt.Sprint(Explain(trial.from.prepare(t))); strings.Contains(said, hush) || !strings.Contains(said, trial.want) {
			t.Errorf("%+v gave %s, want …%s…", trial.from, said, trial.want)
		}
	}
}
