package policy_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

var alice, bob = wire.PubKey{1}, wire.PubKey{2}

func from(source policy.Source, items ...policy.Item) (entries []policy.Entry) {
	for _, item := range items {
		entries = append(entries, policy.Entry{Item: item, Source: source})
	}
	return entries
}

func event(author wire.PubKey, kind wire.Kind, identifier string) *wire.Event {
	return &wire.Event{ID: wire.ID{9}, Author: author, Kind: kind, Tags: nostr.Tags{{"d", identifier}}}
}

func TestWhatABanCovers(t *testing.T) {
	events := []*wire.Event{
		event(alice, wire.KindAnnouncement, "tool"), event(alice, wire.KindAnnouncement, "a/b"),
		event(bob, wire.KindAnnouncement, "tool"), event(alice, 1621, "tool"),
	}
	for item, want := range map[policy.Item][4]bool{
		policy.BannedKey(alice):                                                 {true, true, false, true},
		policy.BannedEvent(wire.ID{9}):                                          {true, true, true, true},
		policy.BannedEvent(wire.ID(alice)):                                      {},
		policy.BannedRepository(nip34.Pattern{Owner: alice}):                    {true, true, false, false},
		policy.BannedRepository(nip34.Pattern{Identifier: "tool"}):              {true, false, true, false},
		policy.BannedRepository(nip34.Pattern{Owner: alice, Identifier: "a/b"}): {false, true, false, false},
		{List: "of a later version", Subject: alice.String()}:                   {},
	} {
		rules := policy.New(from(policy.Live, item, policy.AllowedRepository(nip34.Pattern{Owner: alice})))
		for i, each := range events {
			if refusal, refused := rules.CheckBans(each); refused != want[i] || refused != (refusal.Prefix == wire.Blocked) {
				t.Errorf("%v: event %d gets %q", item, i, refusal)
			}
		}
	}
}

func TestOnlyAConfiguredWhitelistShutsAnyoneOut(t *testing.T) {
	allowed := func(entries []policy.Entry) (keys []wire.PubKey) {
		for _, key := range []wire.PubKey{alice, bob, {3}} {
			if _, refused := policy.New(entries).CheckWhitelist(nip34.Repository{Owner: key, Identifier: "tool"}); !refused {
				keys = append(keys, key)
			}
		}
		return keys
	}
	live := from(policy.Live, policy.AllowedRepository(nip34.Pattern{Owner: bob}))
	if got := allowed(live); len(got) != 3 {
		t.Errorf("with a live entry alone: %v", got)
	}
	both := slices.Concat(live, from(policy.Configured, policy.AllowedRepository(nip34.Pattern{Owner: alice, Identifier: "tool"})))
	if got := allowed(both); !slices.Equal(got, []wire.PubKey{alice, bob}) {
		t.Errorf("with both: %v", got)
	}
}

func TestALiveQuotaOverridesAndAnOwnersOwnOverridesThat(t *testing.T) {
	quota := policy.OwnerRepositories
	rules := policy.New([]policy.Entry{
		{Item: quota.Item(), Source: policy.Live, Amount: 2},
		{Item: quota.Item(), Source: policy.Configured, Amount: 1},
		{Item: quota.ItemFor(bob), Source: policy.Live},
		{Item: policy.NodeRepositories.Item(), Source: policy.Configured, Amount: 100},
	})
	for _, test := range []struct {
		owner         wire.PubKey
		owned, hosted int
		refused       bool
	}{{alice, 1, 99, false}, {alice, 2, 2, true}, {bob, 50, 99, false}, {bob, 0, 100, true}} {
		if refusal, refused := rules.CheckRepositories(test.owner, test.owned, test.hosted); refused != test.refused {
			t.Errorf("%+v: %q", test, refusal)
		}
	}
}

func TestABannedMemberIsNotAdmitted(t *testing.T) {
	rules := policy.New(from(policy.Configured, policy.Member(alice), policy.Member(bob), policy.BannedKey(bob)))
	if !rules.Admits(alice) || rules.Admits(bob) || rules.Admits(wire.PubKey{3}) {
		t.Error("the wrong keys are admitted")
	}
}

func TestABlockedNetworkCoversMappedAddresses(t *testing.T) {
	rules := policy.New(from(policy.Live, policy.BlockedNetwork(netip.MustParsePrefix("192.0.2.7/24"))))
	for address, want := range map[string]bool{"192.0.2.1": true, "::ffff:192.0.2.1": true, "192.0.3.1": false} {
		if rules.Blocks(netip.MustParseAddr(address)) != want {
			t.Errorf("%s: want %t", address, want)
		}
	}
}

func TestReplaceTouchesOnlyWhatDiffersInItsOwnSource(t *testing.T) {
	kept, dropped, added := policy.BannedKey(alice), policy.BannedKey(bob), policy.Member(alice)
	rules := policy.New(slices.Concat(from(policy.Configured, kept, dropped), from(policy.Live, policy.Member(bob))))
	want := []policy.Amendment{{Entry: from(policy.Configured, dropped)[0], Remove: true}, {Entry: from(policy.Configured, added)[0]}}
	if got := rules.Replace(policy.Configured, from("", kept, added, added)); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	if got := rules.Replace(policy.Configured, nil, policy.Members); got != nil {
		t.Errorf("outside its lists, it made %v", got)
	}
}
