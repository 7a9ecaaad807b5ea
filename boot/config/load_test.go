package config

import (
	"log/slog"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"graspd/actors"
	"graspd/messages/nip34"
)

// sources is all that one run of Load can see.
type sources struct {
	flags, environment []string
	dotenv, toml       string
}

func (from sources) prepare(t *testing.T) (*pflag.FlagSet, []string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{".env": from.dotenv, "node.toml": from.toml} {
		if text == "" {
			continue
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if from.toml != "" {
		from.environment = append(from.environment, "GRASPD_CONFIG=node.toml")
	}
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	AddFlags(flags)
	if err := flags.Parse(from.flags); err != nil {
		t.Fatal(err)
	}
	return flags, from.environment
}

func (from sources) load(t *testing.T) (Config, []string, error) {
	t.Helper()
	return Load(from.prepare(t))
}

func (from sources) explain(t *testing.T) Explanation {
	t.Helper()
	explanation, err := Explain(from.prepare(t))
	if err != nil {
		t.Fatalf("%+v: %v", from, err)
	}
	return explanation
}

func (from sources) mustLoad(t *testing.T) Config {
	t.Helper()
	config, _, err := from.load(t)
	if err != nil {
		t.Fatalf("%+v: %v", from, err)
	}
	config.Origins = nil // so that the values from different sources can be compared
	return config
}

func TestDefaultsAreWhatHelpSays(t *testing.T) {
	var spelledOut sources
	for _, row := range settings() {
		if row.value.initial != "" {
			spelledOut.flags = append(spelledOut.flags, "--"+row.name+"="+row.value.initial)
		}
	}
	for _, from := range []sources{{}, spelledOut} {
		if got := from.mustLoad(t); !reflect.DeepEqual(got, Default()) {
			t.Errorf("%v gave %+v", from.flags, got)
		}
	}
}

func TestEverySettingWorksFromEverySource(t *testing.T) {
	texts := map[string]string{
		"data-dir": "/srv/my node", "bind-address": "[::1]:80", "domain": "Git.Example.org/grasp/",
		"sync-default-delay-secs": "0", "sync-immediate-delay-ms": "7", "sync-domain-concurrent": "2",
		"sync-domain-rate-limit": "3", "sync-domain-overrides": "GitHub.com.:10,60, [::FFFF:1.2.3.4]:1,2,2001:DB8::1:3,4",
		"hunt-backoff-secs": "4", "hunt-backoff-cap-secs": "5", "purgatory-expiry-secs": "6",
		"sync-allow-non-global-targets": "true", "unlimited-cidrs": "10.1.2.3/8, ::1,::ffff:192.168.0.0/112,",
		"max-event-bytes": "1000", "max-push-bytes": "1.5 GiB", "log-level": "DEBUG", "log-format": "json",
		"sync-bootstrap-relay-url": "Relay.Example.org:443/", "sync-base-backoff-secs": "8", "sync-max-backoff-secs": "9",
		"sync-disable-negentropy": "true", "sync-plus-enabled": "false", "user-index-relays": "ws://a.org:81/x, b.org",
		"archive-all": "true", "archive-whitelist": "tool,kit", "archive-grasp-services": "A.org,https://b.org/git/",
		"holding-retention-secs": "10", "housekeeping-delay-secs": "11", "socket-memory-bytes": "12MiB", "git-memory-bytes": "13", "deletion-request-disrespector": "true",
		"archive-read-only": "false", "grasp06-enable": "true",
		"git-data-path": "/mnt/git", "relay-data-path": "/mnt/events", "base-path": "/grasp", "trusted-proxy-cidrs": "127.0.0.1/32",
		"tls-cert": "chain.pem", "tls-key": "key.pem",
		"relay-name": "Café <git>", "relay-description": "Ours, and yours", "metrics-bind-address": "127.0.0.1:9334",
		"metrics-enabled": "false", "max-connections": "14",
	}
	want := Config{
		DataDir: "/srv/my node", BindAddress: "[::1]:80", AllowNonGlobalTargets: true, LogLevel: slog.LevelDebug, LogFormat: LogJSON,
		HousekeepingDelay: 11 * time.Second, SocketMemoryBytes: 12 << 20, GitMemoryBytes: 13, Name: "Café <git>", Description: "Ours, and yours", MetricsBindAddress: "127.0.0.1:9334",
		GitDataPath: "/mnt/git", RelayDataPath: "/mnt/events", TLSCert: "chain.pem", TLSKey: "key.pem", Policy: defaultPolicy(),
		MaxConnections:    14,
		TrustedProxyCIDRs: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
		UnlimitedCIDRs: []netip.Prefix{
			netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128"), netip.MustParsePrefix("192.168.0.0/16"),
		},
		Node: actors.Settings{
			Site:      nip34.Site{Host: "git.example.org", BasePath: "/grasp", Secure: true},
			SyncDelay: 7 * time.Millisecond, Backoff: 4 * time.Second, BackoffCap: 5 * time.Second, Expiry: 6 * time.Second,
			DomainLimits: actors.DomainLimits{Concurrent: 2, PerMinute: 3},
			DomainOverrides: map[nip34.Domain]actors.DomainLimits{
				"github.com": {Concurrent: 10, PerMinute: 60}, "1.2.3.4": {Concurrent: 1, PerMinute: 2}, "2001:db8::1": {Concurrent: 3, PerMinute: 4},
			},
			MaxEventBytes: 1000, MaxPushBytes: 3 << 29, HostPullRequests: true, Retention: 10 * time.Second, IgnoreDeletions: true,
			Sync: actors.Sync{
				Bootstrap: "wss://relay.example.org", UserIndexes: []nip34.RelayURL{"ws://a.org:81/x", "wss://b.org"},
				Backoff: 8 * time.Second, BackoffCap: 9 * time.Second, DisableNegentropy: true,
			},
			Archive: nip34.Archive{
				All: true, Whitelist: []nip34.Pattern{{Identifier: "tool"}, {Identifier: "kit"}},
				Services: []nip34.Site{{Host: "a.org", Secure: true}, {Host: "b.org", BasePath: "/git", Secure: true}},
			},
		},
	}
	all := make([]sources, 6)
	for name, text := range texts {
		all[0].flags = append(all[0].flags, "--"+name+"="+text)
		all[1].environment = append(all[1].environment, "GRASPD_"+shouted(name)+"="+text)
		all[2].environment = append(all[2].environment, "NGIT_"+shouted(name)+"="+text)
		all[3].dotenv += "NGIT_" + shouted(name) + "=" + text + "\n"
		all[4].toml += name + " = '" + text + "'\n"
		all[5].toml += strings.ReplaceAll(name, "-", "_") + " = ' " + text + " '\r\n"
	}
	for _, from := range all {
		if got := from.mustLoad(t); !reflect.DeepEqual(got, want) {
			t.Errorf("%+v\n gave %+v\n want %+v", from, got, want)
		}
	}
	var printed sources
	for _, setting := range all[0].explain(t).Settings {
		if setting.Value != "" {
			printed.flags = append(printed.flags, "--"+setting.Name+"="+setting.Value)
		}
	}
	if got := printed.mustLoad(t); !reflect.DeepEqual(got, want) {
		t.Errorf("the explained values %q\n gave %+v\n want %+v", printed.flags, got, want)
	}
}

func TestPrecedence(t *testing.T) {
	from := sources{environment: []string{"GRASPD_DATA_DIR="}}
	expect := func(want string) {
		t.Helper()
		if got := from.mustLoad(t).DataDir; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	expect("./data")
	from.toml = `data-dir = "toml"`
	expect("toml")
	from.dotenv = "NGIT_DATA_DIR=ngit-file\n"
	expect("ngit-file")
	from.dotenv = "GRASPD_DATA_DIR=own-file\n" + from.dotenv
	expect("own-file")
	from.environment = []string{"NGIT_DATA_DIR=ngit"}
	expect("ngit")
	from.environment = []string{"GRASPD_DATA_DIR=own", "NGIT_DATA_DIR=ngit"}
	expect("own")
	from.flags = []string{"--data-dir", "first", "--data-dir", "flag"}
	expect("flag")
}

func TestNativeValuesAndRepeatedFlags(t *testing.T) {
	file := sources{toml: `
		max_event_bytes = 1_000
		hunt-backoff-cap-secs = 3.0
		sync-allow-non-global-targets = true
		sync-domain-overrides = ["a.org:1,2", "b.org:3,4"]`}
	flags := sources{flags: strings.Fields(`--max-event-bytes 1kB --hunt-backoff-cap-secs 3 --sync-allow-non-global-targets
		--sync-domain-overrides a.org:1,2 --sync-domain-overrides b.org:3,4`)}
	for _, from := range []sources{file, flags} {
		got := from.mustLoad(t)
		if got.Node.MaxEventBytes != 1000 || got.Node.Backoff != 3*time.Second || !got.AllowNonGlobalTargets || len(got.Node.DomainOverrides) != 2 {
			t.Errorf("%+v gave %+v", from, got)
		}
	}
	file.flags = []string{"--sync-allow-non-global-targets=false", "--sync-domain-overrides="}
	if got := file.mustLoad(t); got.AllowNonGlobalTargets || len(got.Node.DomainOverrides) != 0 {
		t.Errorf("flags did not undo the file: %+v", got)
	}
}

func TestTheSocketsBudgetMustHoldTheLargestEvent(t *testing.T) {
	_, _, err := sources{flags: []string{"--socket-memory-bytes=4MiB", "--max-event-bytes=8MiB"}}.load(t)
	if err == nil || !strings.Contains(err.Error(), "raise it to 64MiB, or lower max-event-bytes to 512KiB") {
		t.Errorf("it gave %v", err)
	}
	for _, flags := range []string{"--socket-memory-bytes=64MiB --max-event-bytes=8MiB", "--socket-memory-bytes=4MiB", "--max-event-bytes=32MiB"} {
		sources{flags: strings.Fields(flags)}.mustLoad(t)
	}
}

func TestDotenvLines(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeff  export GRASPD_DATA_DIR = a b  # note\r\n":       "a b",
		`GRASPD_DATA_DIR="a # b" # note`:                         "a # b",
		`GRASPD_DATA_DIR='$BASE'`:                                "$BASE",
		`GRASPD_DATA_DIR="a \"b\" \$BASE\\"`:                     `a "b" $BASE\`,
		"GRASPD_DATA_DIR=a#b":                                    "a#b",
		"GRASPD_DATA_DIR= # nothing":                             "./data",
		"#GRASPD_DATA_DIR=off":                                   "./data",
		"PART=x\nGRASPD_DATA_DIR=$BASE/${PART}":                  "/base/x",
		"PEM=\"one\n!two\"\nCOST=$5\nstray\nGRASPD_DATA_DIR=own": "own",
	} {
		if got := (sources{dotenv: text, environment: []string{"BASE=/base"}}).mustLoad(t).DataDir; got != want {
			t.Errorf("%q gave %q, want %q", text, got, want)
		}
	}
}

func TestBadValuesAreNamed(t *testing.T) {
	for name, texts := range map[string][]string{
		"data-dir":                      {""},
		"bind-address":                  {"7334", "localhost", "localhost:70000", "http://localhost:1"},
		"domain":                        {"ftp://a.org", "a b", "me@a.org"},
		"sync-default-delay-secs":       {"-1", "1.5", "3m", "9223372037", "99999999999999999999"},
		"sync-domain-concurrent":        {"0"},
		"sync-domain-rate-limit":        {"0"},
		"hunt-backoff-secs":             {"0"},
		"hunt-backoff-cap-secs":         {"0"},
		"purgatory-expiry-secs":         {"0"},
		"sync-domain-overrides":         {"a.org", "a.org:1", "a.org:0,1", "a.org:1,0", "a.org:1,2,3", ":1,2", "a.org:80:1,2", "*.org:1,2", "a.org:1,b.org:2"},
		"sync-allow-non-global-targets": {"maybe"},
		"unlimited-cidrs":               {"10.0.0.0/33", "localhost"},
		"max-event-bytes":               {"0", "-1", "1,5MB", "1.024", "1GiB", "big"},
		"socket-memory-bytes":           {"256"},
		"max-push-bytes":                {"0kB", "99999999PB", "18446744073709551616"},
		"sync-bootstrap-relay-url":      {"https://a.org", "wss://", "a b", "me@a.org", "a.org/?", "a.org,b.org"},
		"sync-base-backoff-secs":        {"0"},
		"sync-max-backoff-secs":         {"0"},
		"user-index-relays":             {"a.org,ftp://b.org"},
		"archive-whitelist":             {"npub1mistyped", "tool,npub1x/tool"},
		"archive-grasp-services":        {"a.org,a b"},
		"archive-read-only":             {"maybe"},
		"base-path":                     {"/a//b", "/a/../b", "/.", "/a b", "/a?b", "/a#b", "/%2e", "https://a.org/b"},
		"trusted-proxy-cidrs":           {"10.0.0.0/33", "*"},
		"metrics-bind-address":          {"9334"},
		"log-level":                     {"loud", "ngit_grasp=loud"},
		"log-format":                    {"xml"},
		"sync-loop-interval-ms":         {"often"},
	} {
		for _, text := range texts {
			_, _, err := sources{flags: []string{"--" + name + "=" + text}}.load(t)
			if want := name + ` cannot be "` + text + `" (from --` + name + "): expected "; err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("got %v, want %s…", err, want)
			}
		}
	}
}

func TestMistakesSayWhere(t *testing.T) {
	for want, from := range map[string]sources{
		"from the environment variable NGIT_LOG_LEVEL":   {environment: []string{"NGIT_LOG_LEVEL=x"}},
		"from GRASPD_LOG_LEVEL on line 2 of .env":        {dotenv: "\nGRASPD_LOG_LEVEL=x"},
		"line 1 of .env: expected NAME=value":            {dotenv: "GRASPD_LOG_LEVEL debug"},
		"line 1 of .env: expected one pair":              {dotenv: `GRASPD_DATA_DIR="open`},
		"line 1 of .env: $NOWHERE is not set":            {dotenv: "GRASPD_DATA_DIR=$NOWHERE/data"},
		`cannot be "-1" (from node.toml)`:                {toml: "hunt_backoff_secs = -1"},
		`cannot be "[a b]" (from node.toml)`:             {toml: `data-dir = ["a", "b"]`},
		`"bind_adress" is not a setting; did you mean "`: {toml: "bind_adress = 1"},
		`did you mean "hunt-backoff-secs"`:               {toml: "backoff = 1"},
		"--help lists them":                              {toml: "colour = 1"},
		`"sync" is a table`:                              {toml: "[sync]\ndomain-concurrent = 1"},
		"U+00A0; use plain spaces":                       {toml: "\ndomain =\u00a0'a.org'"},
		"U+201C '“'":                                     {toml: "domain = “a.org”"},
		"sets data-dir twice":                            {toml: "data-dir = 'a'\ndata_dir = 'b'"},
		"cannot name another config file":                {toml: "config = 'a'"},
		"node.toml, line 2, column":                      {toml: "\ndomain = a.org"},
		"(from --config): open absent.toml":              {flags: []string{"--config=absent.toml"}},
	} {
		if _, _, err := from.load(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want …%s…", err, want)
		}
	}
}

func TestWarningsNameWhatHadNoEffect(t *testing.T) {
	_, warnings, err := sources{
		flags:       []string{"--sync-loop-interval-ms=1000"},
		environment: []string{"GRASPD_DOMIAN=a.org", "NGIT_SYNC_LOOP_INTERVAL_MS=5", "GRASPD_DOMAIN=a.org", "PATH=/bin"},
		dotenv:      "NGIT_DATABASE_BACKEND=hush\nNGIT_PRIVATE_MODE=false\nNGIT_EVENT_BLACKLIST=",
	}.load(t)
	want := []string{
		"the environment variable GRASPD_DOMIAN is not a setting, and is ignored; did you mean GRASPD_DOMAIN?",
		"graspd has no counterpart of these, and ignores them: NGIT_DATABASE_BACKEND",
		"sync-loop-interval-ms has no effect: timers are exact, and nothing polls",
	}
	if err != nil || !reflect.DeepEqual(warnings, want) {
		t.Errorf("got %q, %v", warnings, err)
	}
}
