package feed

import (
	"maps"
	"slices"

	"graspd/messages"
	"graspd/messages/wire"
)

// matcher holds the live subscriptions, and finds those that an event matches.
//
// Every OK waits for it, so filters that fail must not add up. One that keeps
// failing is moved in the index, to a condition that it fails on. No index helps
// a filter whose conditions are each common but never hold together, so failed
// tests are also charged to their clients.
type matcher struct {
	followers map[messages.Address]*follower
	index     filterIndex
	// serial numbers the events matched so far.
	serial uint64
	// broadcasts counts the calls of match.
	broadcasts uint64
	// wasteful is the followers with wasted tests for the current event.
	wasteful []*follower
}

// follower is a client that has subscriptions.
type follower struct {
	address       messages.Address
	subscriptions map[messages.Watch]*subscription
	// deliveryAt is the place of its delivery in the broadcast of that number.
	broadcast  uint64
	deliveryAt int
	allowance  allowance
}

type subscription struct {
	follower *follower
	watch    messages.Watch
	refs     []*filterRef
	// matched is the serial of its last event, so that two filters deliver it once.
	matched uint64
}

// outcome is what comes of one broadcast.
type outcome struct {
	// deliveries has one entry for each client with a match, with its events in order.
	deliveries []delivery
	// dropped is the clients that have lost their subscriptions for wasting tests.
	dropped []messages.Address
}

type delivery struct {
	client  messages.Address
	matches []messages.Match
}

const (
	// missesBeforeMove, and one more for each of a filter's values, is how often
	// it fails before it is moved. The misses have then cost about as much as the move.
	missesBeforeMove = 16
	// movedValues bounds the filters' values that are moved after one event, so
	// that many filters do not all move while one OK waits.
	movedValues = 4096
)

func newMatcher() *matcher {
	return &matcher{followers: map[messages.Address]*follower{}, index: newFilterIndex()}
}

func (m *matcher) add(follow messages.Follow) {
	owner := m.followers[follow.Client]
	if owner == nil {
		owner = &follower{address: follow.Client, subscriptions: map[messages.Watch]*subscription{}}
		m.followers[follow.Client] = owner
	}
	added := &subscription{follower: owner, watch: follow.Watch, refs: make([]*filterRef, len(follow.Filters))}
	owner.subscriptions[follow.Watch] = added
	owner.allowance.addFilters(len(follow.Filters))
	for i := range follow.Filters {
		m.place(added, i, &follow.Filters[i], firstCondition(&follow.Filters[i], m.index.unindexed()))
	}
}

func (m *matcher) place(owner *subscription, number int, filter *wire.Filter, indexed condition) {
	ref := &filterRef{subscription: owner, filter: filter, number: number, indexed: indexed}
	ref.missesLeft = missesBeforeMove + filter.Values()
	owner.refs[number] = ref
	m.index.add(ref)
}

func (m *matcher) remove(client messages.Address, watch messages.Watch) {
	owner := m.followers[client]
	if owner == nil || owner.subscriptions[watch] == nil {
		return
	}
	refs := owner.subscriptions[watch].refs
	for _, ref := range refs {
		m.index.remove(ref)
	}
	owner.allowance.removeFilters(len(refs))
	delete(owner.subscriptions, watch)
	if len(owner.subscriptions) == 0 {
		delete(m.followers, client)
	}
}

// removeAll goes in order, since the order of removals shapes a timeIndex.
func (m *matcher) removeAll(client messages.Address) {
	owner := m.followers[client]
	if owner == nil {
		return
	}
	for _, watch := range slices.Sorted(maps.Keys(owner.subscriptions)) {
		m.remove(client, watch)
	}
}

func (m *matcher) match(events []*wire.Event) (result outcome) {
	m.broadcasts++
	for i, event := range events {
		m.matchEvent(&candidate{Event: event}, len(events)-i, &result)
		result.dropped = append(result.dropped, m.chargeWaste()...)
	}
	return result
}

func (m *matcher) matchEvent(event *candidate, eventsLeft int, result *outcome) {
	m.serial++
	var moving []*filterRef
	valuesLeft := movedValues
	m.index.each(event.Event, m.serial, func(ref *filterRef) {
		switch owner := ref.subscription; {
		case owner.matched == m.serial:
			m.noteWaste(owner.follower)
		case event.matches(ref.filter, ref.indexed):
			owner.matched = m.serial
			m.deliver(owner, event.Event, eventsLeft, result)
		default:
			// Leaving a long list out of the index was the feed's choice, so its client is not charged.
			if ref.indexed.field != noField {
				m.noteWaste(owner.follower)
			}
			ref.missesLeft--
			if ref.missesLeft <= 0 && valuesLeft > 0 {
				moving = append(moving, ref)
				valuesLeft -= 1 + ref.filter.Values()
			}
		}
	})
	for _, ref := range moving {
		owner, filter := ref.subscription, ref.filter
		m.index.remove(ref)
		m.place(owner, ref.number, filter, nextCondition(filter, ref.indexed, event))
	}
}

func (m *matcher) deliver(to *subscription, event *wire.Event, eventsLeft int, result *outcome) {
	const usualMatches = 32
	client := to.follower
	if client.broadcast != m.broadcasts {
		client.broadcast, client.deliveryAt = m.broadcasts, len(result.deliveries)
		room := make([]messages.Match, 0, min(eventsLeft, usualMatches))
		result.deliveries = append(result.deliveries, delivery{client: client.address, matches: room})
	}
	pending := &result.deliveries[client.deliveryAt]
	pending.matches = append(pending.matches, messages.Match{Watch: to.watch, Event: event})
}
