package socket

import (
	"net/netip"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

func TestLiveEventsCountAsSharedUntilReleasedOrWrittenOff(t *testing.T) {
	budget := newMemoryBudget(limits.DefaultSocketMemoryBytes)
	small, large := &wire.Event{JSON: make([]byte, sharedEventBytes-1)}, &wire.Event{JSON: make([]byte, sharedEventBytes)}
	events := []*wire.Event{small, large}
	first, second := budget.open(netip.Prefix{}, nil, nil), budget.open(netip.Prefix{}, nil, nil)
	first.Hold(events)
	second.Hold(events)
	actortest.Equal(t, "the shared bytes", budget.shared.Load(), int64(2*len(small.JSON)+len(large.JSON)))
	actortest.Equal(t, "the sockets' own bytes", budget.own.Load(), 0)
	first.Release(events)
	second.closeAccount()
	actortest.Equal(t, "the shared bytes afterwards", budget.shared.Load(), 0)
}
