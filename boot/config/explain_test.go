package config

import (
	"slices"
	"testing"
)

func TestExplanationHasEffectiveValuesAndTheirOrigins(t *testing.T) {
	got := sources{
		flags:       []string{"--data-dir=/srv", "--archive-all"},
		environment: []string{"NGIT_LOG_LEVEL=warn,hyper=info,ngit_grasp=trace", "GRASPD_MAX_PUSH_BYTES=1500kB"},
		dotenv:      "\nNGIT_DOMAIN=A.org/grasp/",
		toml:        "hunt_backoff_cap_secs = 5\ndata-dir = 'overridden'\nrelay-description = '''two\n  lines'''",
	}.explain(t).Settings
	for _, want := range []Effective{
		{"config", "node.toml", "the environment variable GRASPD_CONFIG"},
		{"data-dir", "/srv", "--data-dir"},
		{"git-data-path", "/srv/git", "default"},
		{"domain", "https://a.org/grasp", "NGIT_DOMAIN on line 2 of .env"},
		{"base-path", "/grasp", "NGIT_DOMAIN on line 2 of .env"},
		{"relay-description", "two lines", "node.toml"},
		{"hunt-backoff-secs", "5", "default"},
		{"hunt-backoff-cap-secs", "5", "node.toml"},
		{"archive-read-only", "true", "default"},
		{"max-push-bytes", "1500000", "the environment variable GRASPD_MAX_PUSH_BYTES"},
		{"log-level", "debug", "the environment variable NGIT_LOG_LEVEL"},
		{"tls-cert", "", "default"},
	} {
		if !slices.Contains(got, want) {
			t.Errorf("%v is not in %v", want, got)
		}
	}
}
