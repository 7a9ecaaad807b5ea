package config

import (
	"slices"
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func TestPolicySettingsBecomeEntries(t *testing.T) {
	owner, spammer := wire.PubKey{0xab}, wire.PubKey{2}
	from := sources{flags: []string{
		"--repository-whitelist", owner.Npub() + ",tool", "--repository-blacklist", owner.String() + "/bad",
		"--event-blacklist", spammer.Npub(), "--event-blacklist", spammer.String(),
		"--private-mode", "--private-members", strings.ToUpper(owner.String()), "--admins", owner.Npub(),
		"--quota-owner-repositories=3", "--quota-node-bytes=2kB", "--quota-address-upload-bytes=0", "--min-free-bytes=1KiB",
	}}
	want := policy.New([]policy.Entry{
		configured(policy.AllowedRepository(nip34.Pattern{Owner: owner}), 0), configured(policy.AllowedRepository(nip34.Pattern{Identifier: "tool"}), 0),
		configured(policy.BannedRepository(nip34.Pattern{Owner: owner, Identifier: "bad"}), 0), configured(policy.BannedKey(spammer), 0),
		configured(policy.InMode(policy.PrivateMode), 0), configured(policy.Member(owner), 0),
		configured(policy.OwnerRepositories.Item(), 3), configured(policy.NodeBytes.Item(), 2000),
		configured(policy.NodeUploadBytes.Item(), 10<<30), configured(policy.FreeBytes.Item(), 1024),
	}).Entries()
	var printed sources
	for _, setting := range from.explain(t).Settings {
		if setting.Value != "" && setting.Origin != DefaultOrigin {
			printed.flags = append(printed.flags, "--"+setting.Name+"="+setting.Value)
		}
	}
	for _, from := range []sources{from, printed} {
		got := from.mustLoad(t)
		if !slices.Equal(policy.New(got.Policy).Entries(), want) || !slices.Equal(got.Admins, []wire.PubKey{owner}) {
			t.Errorf("%q gave %+v and the admins %v", from.flags, got.Policy, got.Admins)
		}
	}
	for _, entry := range want {
		if _, found := lookUp(strings.TrimPrefix(FlagFor(entry.Item), "--")); !found {
			t.Errorf("%v has no flag", entry.Item)
		}
	}
}

func TestEveryQuotaHasAFlag(t *testing.T) {
	for _, quota := range policy.AllQuotas {
		if got := policy.New(sources{flags: []string{FlagFor(quota.Item()) + "=7"}}.mustLoad(t).Policy).Amount(quota); got != 7 {
			t.Errorf("%s is %d", quota, got)
		}
	}
}

func TestPolicyMistakesStopTheStart(t *testing.T) {
	key := wire.PubKey{1}.Npub()
	long := strings.Repeat(key+",", 9)
	for line, want := range map[string]string{
		"--event-blacklist=" + long + "bob":                        `"bob" is not one`,
		"--repository-blacklist=" + long + "npub1x/tool,kit":       `"npub1x/tool" is not one`,
		"--admins=" + strings.Repeat("0", 64):                      "admins cannot be",
		"--private-mode":                                           "private-members must name somebody",
		"--private-members=" + key:                                 "the node would be public",
		"--private-mode --grasp06-enable --private-members=" + key: "so is grasp06-enable",
		"--quota-owner-bytes=0.0001kB":                             "0 for no bound",
		"--quota-owner-repositories=1kB":                           "a whole number",
	} {
		if _, _, err := (sources{flags: strings.Fields(line)}).load(t); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want …%s…", line, err, want)
		}
	}
}

func TestABlacklistEntryThatWouldBanNothingIsRefused(t *testing.T) {
	for _, text := range []string{
		`"` + someKey + `"`, `["spam","junk"]`, "nostr:" + someKey, someKey + "/a " + someKey + "/b", "https://a.org/" + someKey + "/a.git", "spam\njunk",
	} {
		_, _, err := sources{environment: []string{"NGIT_REPOSITORY_BLACKLIST=" + text}}.load(t)
		if err == nil || !strings.Contains(err.Error(), "with commas between them") {
			t.Errorf("%q gave %v", text, err)
		}
	}
	sources{flags: []string{"--repository-blacklist=it's [old],my tool," + someKey + "/a b"}}.mustLoad(t)
}
