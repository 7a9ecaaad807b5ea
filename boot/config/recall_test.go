package config

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/messages/policy"
	"graspd/messages/wire"
)

var someKey = wire.PubKey{1}.Npub()

func (from sources) withOrigins(t *testing.T) *Config {
	t.Helper()
	config, _, err := from.load(t)
	if err != nil {
		t.Fatalf("%+v: %v", from, err)
	}
	return &config
}

func withFlags(t *testing.T, flags ...string) *Config {
	t.Helper()
	return sources{flags: flags}.withOrigins(t)
}

// protectiveFlags has a protective value for every protection but private mode.
func protectiveFlags() []string {
	flags := []string{
		"--repository-whitelist=tool", "--repository-blacklist=spam," + someKey, "--event-blacklist=" + someKey,
		"--holding-retention-secs=31536000", "--deletion-request-disrespector=true",
		"--archive-all=true", "--archive-whitelist=kit", "--archive-grasp-services=https://a.org",
		"--metrics-enabled=false", "--metrics-bind-address=127.0.0.1:9334", "--tls-cert=chain.pem", "--tls-key=key.pem",
		"--trusted-proxy-cidrs=127.0.0.1/32", "--link-peers=spare:reader:" + strings.Repeat("1", 64) + "@10.0.0.2:9473",
		"--purgatory-expiry-secs=9000", "--sync-plus-enabled=false",
		"--sync-domain-concurrent=1", "--sync-domain-rate-limit=1", "--sync-domain-overrides=a.org:1,2", "--min-free-bytes=1000000001",
		"--max-connections=9", "--max-event-bytes=9999", "--max-push-bytes=9999", "--socket-memory-bytes=9999999", "--git-memory-bytes=9999",
	}
	for _, row := range settings() {
		if isQuota(row.name) {
			flags = append(flags, "--"+row.name+"=9999")
		}
	}
	return flags
}

func TestEachForgottenProtectionIsNamedAtEveryStartUntilItIsLiftedOutright(t *testing.T) {
	flags := protectiveFlags()
	if want := len(protections()) - 2; len(flags) != want {
		t.Fatalf("%d flags for %d protections", len(flags), want)
	}
	earlier := withFlags(t, flags...).Protections()
	if _, warnings := withFlags(t, flags...).Recall(earlier); len(warnings) > 0 {
		t.Errorf("the same settings gave %q", warnings)
	}
	remembered, warnings := withFlags(t).Recall(earlier)
	if !maps.Equal(remembered, earlier) || len(warnings) != len(flags) {
		t.Fatalf("remembered %v and warned %q", remembered, warnings)
	}
	var lifting []string
	for _, warning := range warnings {
		_, advice, _ := strings.Cut(warning, ": add ")
		_, lift, _ := strings.Cut(advice, "start once with ")
		if restoring := strings.Fields(advice)[0]; !slices.Contains(flags, restoring) {
			t.Errorf("%q does not give the earlier flag", warning)
		}
		lift, _, _ = strings.Cut(lift, " to end")
		lifting = append(lifting, strings.ReplaceAll(lift, "'", ""))
	}
	remembered, warnings = withFlags(t, lifting...).Recall(earlier)
	if len(remembered) > 0 || len(warnings) != len(flags) {
		t.Errorf("%q left %v, and warned %q", lifting, remembered, warnings)
	}
}

func TestValuesLooserThanTheDefaultsProtectNothing(t *testing.T) {
	loose := withFlags(t, "--max-push-bytes=9GiB", "--quota-node-upload-bytes=0", "--quota-address-upload-bytes=2GiB",
		"--min-free-bytes=1", "--purgatory-expiry-secs=5", "--max-connections=1000000", "--private-mode=false")
	if got := loose.Protections(); len(got) > 0 {
		t.Errorf("got %v", got)
	}
}

func TestOnlyAForgottenLongerRetentionStaysInForce(t *testing.T) {
	const day = 24 * time.Hour
	archive := Protections{retentionSetting: "31536000", ignoreDeletionsSetting: "true"}
	for name, test := range map[string]struct {
		earlier   Protections
		flags     []string
		retention time.Duration
	}{
		"forgotten":           {archive, nil, 365 * day},
		"ended outright":      {archive, []string{"--holding-retention-secs=7776000"}, 90 * day},
		"a shorter retention": {Protections{retentionSetting: "60"}, nil, 90 * day},
	} {
		config := withFlags(t, test.flags...)
		err := config.KeepData(test.earlier)
		if err != nil || config.Node.Retention != test.retention || config.Node.IgnoreDeletions {
			t.Errorf("%s: %v, %v, %v", name, config.Node.Retention, config.Node.IgnoreDeletions, err)
		}
	}
}

func TestOnlyAnOutrightFalseMakesPrivateDataPublic(t *testing.T) {
	sample, err := os.ReadFile("../../docs/deploy/graspd.toml")
	if err != nil {
		t.Fatal(err)
	}
	earlier := ProtectionsIn(policy.New(withFlags(t, "--private-mode", "--private-members="+someKey).Policy))
	var printed sources
	for _, setting := range (sources{}).explain(t).Settings {
		if setting.Value != "" {
			printed.flags = append(printed.flags, "--"+setting.Name+"="+setting.Value)
		}
	}
	for _, from := range []sources{{}, {environment: []string{"GRASPD_PRIVATE_MODE="}}, {toml: string(sample)}, printed} {
		err := from.withOrigins(t).CheckPrivacy(earlier)
		if err == nil || !strings.Contains(err.Error(), "--private-mode=true --private-members="+someKey) || !strings.Contains(err.Error(), "--private-mode=false") {
			t.Errorf("%+v gave %v", from, err)
		}
	}
	for _, from := range []sources{
		{flags: []string{"--private-mode=false"}},
		{environment: []string{"NGIT_PRIVATE_MODE=false"}},
		{dotenv: "GRASPD_PRIVATE_MODE=no"},
		{toml: "private-mode = false"},
	} {
		config := from.withOrigins(t)
		remembered, warnings := config.Recall(earlier)
		if err := config.CheckPrivacy(earlier); err != nil || len(remembered) > 0 || len(warnings) != 1 {
			t.Errorf("%+v gave %v, remembered %v and warned %q", from, err, remembered, warnings)
		}
	}
}

func TestAnOverriddenFalseIsPointedOut(t *testing.T) {
	_, warnings, err := sources{flags: []string{"--private-mode", "--private-members=" + someKey}, toml: "private-mode = false"}.load(t)
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "node.toml says false") {
		t.Errorf("got %q, %v", warnings, err)
	}
}

func TestFlagsAreQuotedForAShell(t *testing.T) {
	got := Protections{blacklistSetting: "it's $(here)", "max-push-bytes": "1 GiB"}.Flags()
	if want := []string{`--repository-blacklist='it'\''s $(here)'`, "--max-push-bytes='1 GiB'"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
