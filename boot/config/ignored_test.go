package config

import (
	"strings"
	"testing"
)

func TestRestrictionsOfNgitGraspAreHonoured(t *testing.T) {
	from := sources{environment: []string{"NGIT_METRICS_ENABLED=false", "NGIT_MAX_CONNECTIONS=4096", "NGIT_RELAY_MAX_EVENT_SIZE_BYTES=196608"}}
	got, warnings, err := from.load(t)
	if err != nil || len(warnings) > 0 || got.MetricsEnabled || got.MaxConnections != 4096 || got.Node.MaxEventBytes != 196608 {
		t.Errorf("got %+v, %q, %v", got, warnings, err)
	}
	from.environment = append(from.environment, "NGIT_MAX_EVENT_BYTES=1000")
	if got := from.mustLoad(t).Node.MaxEventBytes; got != 1000 {
		t.Errorf("the setting's own name gave %d", got)
	}
}

func TestAnIgnoredRestrictionStopsServingAndNoOtherCommand(t *testing.T) {
	for variable, remedy := range map[string]string{
		"NGIT_AUTH_REQUIRED=true":                 "--private-mode",
		"NGIT_RELAY_MAX_SUBSCRIPTIONS=20":         "256 subscriptions",
		"NGIT_RELAY_FILTER_LIMIT=100":             "all that a filter asks for",
		"NGIT_SYNC_RECURSIVE_DESCENDANT_LIMIT=10": "--sync-plus-enabled=false",
		"NGIT_ARCHIVE_RETENTION_SECS=31536000":    "--holding-retention-secs",
		"NGIT_PROACTIVE_SYNC_GIT=false":           "always fetches",
		"GRASPD_PRIVAT_MODE=true":                 "GRASPD_PRIVATE_MODE is",
		"GRASPD_PRIVATE=1":                        "GRASPD_PRIVATE_MODE is",
		"graspd_private_mode=true":                "GRASPD_PRIVATE_MODE is",
		"GRASP_PRIVATE_MODE=true":                 "GRASPD_PRIVATE_MODE is",
		"GRAPSD_EVENT_BLACKLIST=" + someKey:       "GRASPD_EVENT_BLACKLIST is",
		"NGIT_METRICS_ENABLE=false":               "NGIT_METRICS_ENABLED is",
		"NGIT_METRICS=off":                        "NGIT_METRICS_ENABLED is",
		"NGIT_REPOSITORY_WHITE_LIST=hush":         "NGIT_REPOSITORY_WHITELIST is",
		"GRASPD_QUOTA_OWNER_BYTE=1GB":             "GRASPD_QUOTA_OWNER_BYTES is",
		"GRASPD_HOLDING_RETENTION=365d":           "GRASPD_HOLDING_RETENTION_SECS is",
		"GRASPD_REPO_ALLOWLIST=hush":              "--help",
		"GRASPD_DISABLE_METRICS=1":                "--help",
	} {
		name, _, _ := strings.Cut(variable, "=")
		for _, from := range []sources{{environment: []string{variable}}, {dotenv: variable}} {
			_, _, err := from.load(t)
			if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), remedy) || strings.Contains(err.Error(), "hush") {
				t.Errorf("%+v gave %v, want …%s…", from, err, remedy)
			}
			if _, err := LoadForCommand(from.prepare(t)); err != nil {
				t.Errorf("%+v stopped a command: %v", from, err)
			}
		}
	}
}

func TestVariablesThatRestrictNothingStillWork(t *testing.T) {
	ngitDefaults := `NGIT_DATABASE_BACKEND=lmdb NGIT_METRICS_ENABLED=true NGIT_METRICS_CONNECTION_PER_IP_ABUSE_THRESHOLD=10 NGIT_METRICS_TOP_N_REPOS=10
		NGIT_STARTUP_INTEGRITY_IDENTIFIERS= NGIT_SYNC_PLUS_FALLBACK_RELAYS=wss://a.org NGIT_SYNC_RECURSIVE_DESCENDANT_LIMIT=500
		NGIT_SYNC_DISCONNECT_CHECK_INTERVAL_SECS=60 NGIT_REJECTED_HOT_CACHE_DURATION_SECS=120 NGIT_REJECTED_COLD_INDEX_EXPIRY_SECS=604800
		NGIT_NAUGHTY_LIST_EXPIRATION_HOURS=12 NGIT_HOLDING_CLEANUP_INTERVAL_SECS=86400 NGIT_DELETION_REQUEST_RETENTION_UNUSED_SERVED_SECS=2592000
		NGIT_PRIVATE_PUBLIC_ORIGIN=https://a.org NGIT_BLACKLIST_AUTO_RESTORE=false NGIT_RELAY_MAX_SUBSCRIPTIONS=500 NGIT_RELAY_FILTER_LIMIT=500
		NGIT_AUTH_REQUIRED=false NGIT_RATE_LIMIT_ENABLED=true NGIT_ARCHIVE_RETENTION_SECS=7776000 NGIT_OWNER_NPUB=npub1 NGIT_TEST=1`
	others := `GRASPD_PORT=tcp://10.0.0.1:80 GRASPD_METRICS_PORT=tcp://10.0.0.1:80 GRASPD_PRIVATE_SERVICE_HOST=10.0.0.1 GRASPD_VERSION=1 GRASPD_URL=a.org
		GRASPD_HOST=a.org GRASPD_KEY=k GRASPD_DATA=/srv GRASPD_BIN=/bin NGIT_PRIVATE_KEY=k GRASPD_PRIVAT_MODE=false NGIT_METRICS_ENABLE=true
		GRASPD_WHITELIST= GRASP_SERVER=a.org GRAPH_MAX_CONNECTIONS=10 GRAPE_PRIVATE_MODE=true GRID_PRIVATE_MODE=true
		PRIVATE_MODE=true GRASPD_EVENT_BLACKLST=x GRASPD_EVENT_BLACKLIST=` + someKey
	if _, _, err := (sources{environment: strings.Fields(ngitDefaults + " " + others)}).load(t); err != nil {
		t.Error(err)
	}
}

func TestADotenvLineInAnotherSyntaxIsNotPassedOver(t *testing.T) {
	for _, line := range []string{
		"set NGIT_METRICS_ENABLED=false", `$env:NGIT_METRICS_ENABLED = "false"`, "- NGIT_METRICS_ENABLED=false", "NGIT_METRICS_ENABLED: false",
		`Environment="NGIT_METRICS_ENABLED=false"`, "declare -x NGIT_METRICS_ENABLED=false", "ENV NGIT_METRICS_ENABLED false",
		`"NGIT_METRICS_ENABLED"="false"`, "NGIT_AUTH_REQUIRED: true",
	} {
		if _, _, err := (sources{dotenv: line}).load(t); err == nil || !strings.Contains(err.Error(), "on line 1 of .env") {
			t.Errorf("%s gave %v", line, err)
		}
	}
	sources{dotenv: "# set NGIT_METRICS_ENABLED=false\nHINT=set NGIT_DOMAIN=a.org"}.mustLoad(t)
}
