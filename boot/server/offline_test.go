package server

import (
	"strings"
	"testing"

	"graspd/boot/control"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func TestAnOfflineNodeAddsToThePolicyAndDoesNotPassForRunning(t *testing.T) {
	settings := testConfig(t)
	first, second := policy.BannedKey(wire.PubKey{1}), policy.BannedKey(wire.PubKey{2})
	settings.Policy = []policy.Entry{{Item: first}}
	if err := mustStart(t, settings).Close(); err != nil {
		t.Fatal(err)
	}
	settings.Policy = []policy.Entry{{Item: second}}
	offline, err := StartOffline(t.Context(), settings, "test", quiet)
	if err != nil {
		t.Fatal(err)
	}
	defer offline.Close()
	if rules, err := offline.events.Policy(); err != nil || !rules.Has(first) || !rules.Has(second) {
		t.Errorf("the policy is %v: %v", rules.Entries(), err)
	}
	client, err := control.Dial(t.Context(), settings.DataDir)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	if _, err := AskStatus.Call(t.Context(), client, struct{}{}); err == nil || !strings.Contains(err.Error(), "no node is running") {
		t.Errorf("status gave %v", err)
	}
}
