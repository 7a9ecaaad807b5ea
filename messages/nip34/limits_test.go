package nip34_test

import (
	"testing"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestMaintainersFurthestFromTheLeadStayInvited(t *testing.T) {
	key := func(place int) wire.PubKey { return wire.PubKey{1, byte(place)} }
	for _, count := range []int{limits.Maintainers, 3 * limits.Maintainers} {
		all := nip34.Announcements{}
		var nearest []wire.PubKey
		for place := range count {
			event := eventOf(wire.KindAnnouncement, "d|tool", "m|"+key(place-1).String(), "m|"+key(place+1).String())
			event.Author, nearest = key(place), append(nearest, key(place))
			all[event.Author], _ = nip34.ParseAnnouncement(event)
		}
		equal(t, "the maintainers of a chain", all.Maintainers(key(0)), nearest[:limits.Maintainers])
	}
}
