package partners

import (
	"fmt"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestOnlyTheNewestAnnouncementsNameRelays(t *testing.T) {
	rig := newRig(t)
	relay := func(i int) nip34.RelayURL { return nip34.RelayURL(fmt.Sprintf("wss://r%d.example", i)) }
	for i := range 2 * limits.PrivatePeers {
		event := actortest.Event("alice", wire.KindAnnouncement, i, fmt.Sprint("d|", i), "relays|"+string(relay(i)))
		rig.write(func(txn stored.Txn) error { return txn.Put(stored.Record{Event: event, Status: stored.Served}) })
	}
	named, err := namedRelays(rig.store, site)
	if err != nil || len(named) != limits.PrivatePeers || !named.Allows(relay(limits.PrivatePeers)) {
		t.Errorf("%d are named: %v", len(named), err)
	}
}
