package policy_test

import (
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func TestWhatEachRoleMaySend(t *testing.T) {
	key, nobody := wire.PubKey{1}, linked.Owner+1
	for item, least := range map[policy.Item]linked.Role{
		ban: linked.Maintainer, quota: linked.Maintainer,
		policy.BannedEvent(wire.ID{1}):                                        linked.Maintainer,
		policy.BannedRepository(nip34.Pattern{Owner: key, Identifier: "a/b"}): linked.Maintainer,
		policy.AllowedRepository(nip34.Pattern{Identifier: "tool"}):           linked.Maintainer,
		policy.BlockedNetwork(netip.MustParsePrefix("2001:db8::1/32")):        linked.Maintainer,
		policy.OwnerBytes.ItemFor(key):                                        linked.Maintainer,
		policy.Member(key):                                                    linked.Owner,
		policy.LinkRole(nodeB):                                                linked.Owner,
		policy.InMode(policy.PrivateMode):                                     nobody,
		{List: "later", Subject: "x"}:                                         nobody,
		{}:                                                                    nobody,
		{List: policy.BannedKeys, Subject: key.Npub()}:                        nobody,
		{List: policy.BannedRepositories, Subject: key.Npub()}:                nobody,
		{List: policy.BlockedNetworks, Subject: "10.0.0.1/8"}:                 nobody,
		{List: policy.Quotas, Subject: "later"}:                               nobody,
		policy.NodeBytes.ItemFor(key):                                         nobody,
		policy.LinkRole(keyless):                                              nobody,
		{List: policy.BannedRepositories, Subject: strings.Repeat("x", limits.RegisterSubjectBytes+1)}: nobody,
	} {
		added := set(policy.Register{Item: item}, nodeA, noon, 1)
		for role := range nobody {
			for _, register := range []policy.Register{added, unset(added, nodeB, noon)} {
				if err := register.Check(role); (err == nil) != (role >= least) {
					t.Errorf("%.80v from a %s: %v", item, role, err)
				}
			}
		}
	}
}

func TestMalformedVersionsAreRefused(t *testing.T) {
	long := strings.Repeat("x", limits.ReasonBytes+1)
	for _, each := range []struct {
		problem  string
		versions []policy.Version
	}{
		{"0 versions", nil},
		{"33 versions", slices.Repeat([]policy.Version{{Amount: 1}}, limits.RegisterVersions+1)},
		{"order", []policy.Version{{Node: nodeB, Amount: 1}, {Node: nodeA, Amount: 1}}},
		{"order", []policy.Version{{Node: nodeA, Amount: 1}, {Node: nodeA, Amount: 1}}},
		{"stamp", []policy.Version{{Stamp: math.MaxUint64, Amount: 1}}},
		{"reason", []policy.Version{{Reason: long, Amount: 1}}},
		{"author", []policy.Version{{By: long, Amount: 1}}},
		{"year", []policy.Version{{At: noon.AddDate(8000, 0, 0), Amount: 1}}},
		{"amount", []policy.Version{{Amount: -1, Removed: true}}},
		{"amount", []policy.Version{{Amount: 256 + int64(linked.Owner)}}},
	} {
		err := policy.Register{Item: policy.LinkRole(nodeA), Versions: each.versions}.Check(linked.Owner)
		if err == nil || !strings.Contains(err.Error(), each.problem) {
			t.Errorf("got %v, want a word of %q", err, each.problem)
		}
	}
}

func TestALiveRoleOverridesTheConfiguredOne(t *testing.T) {
	rules := policy.New([]policy.Entry{
		{Item: policy.LinkRole(nodeA), Source: policy.Live, Amount: int64(linked.Reader)},
		{Item: policy.LinkRole(nodeB), Source: policy.Live, Amount: 256 + int64(linked.Owner)},
	})
	for key, want := range map[linked.Key]linked.Role{nodeA: linked.Reader, nodeB: linked.Maintainer, {3}: linked.Maintainer} {
		if got := rules.RoleOf(linked.Peer{Key: key, Role: linked.Maintainer}); got != want {
			t.Errorf("%v is a %s, want %s", key, got, want)
		}
	}
}
