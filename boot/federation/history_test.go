package federation

import (
	"slices"
	"testing"

	"graspd/messages/wire"
)

// expectSync wants a node to get a relay's history, and then its news.
func expectSync(relay *relay, history func(*project) []*wire.Event) {
	relay.Helper()
	node, project, events := relay.hostWith(history)
	node.awaitServed(events...)
	news := project.threads(1)
	relay.publish(news...)
	node.awaitServed(news...)
}

// bothWays runs a test against a relay with NIP-77 and one without.
func bothWays(t *testing.T, test func(scene *scene, pagesOnly bool)) {
	t.Parallel()
	t.Run("reconciling", func(t *testing.T) { test(newScene(t), false) })
	t.Run("paging", func(t *testing.T) { test(newScene(t), true) })
}

func answerReconciling(reply func(wire.SubscriptionID) []wire.Reply) quirks {
	return quirks{intercept: func(session *session, request wire.Request) bool {
		open, isOpen := request.(wire.ReconcileOpen)
		if isOpen {
			session.say(reply(open.ID)...)
		}
		return isOpen
	}}
}

func TestRelayWithoutNegentropy(t *testing.T) {
	t.Parallel()
	for name, quirks := range map[string]quirks{
		"notice":      {pagesOnly: true},
		"false claim": {pagesOnly: true, document: `{"supported_nips": [77]}`},
		"silence":     answerReconciling(func(wire.SubscriptionID) []wire.Reply { return nil }),
		"refusal": answerReconciling(func(id wire.SubscriptionID) []wire.Reply {
			return []wire.Reply{wire.ReconcileError{ID: id, Verdict: wire.Refuse(wire.Blocked, "too many records")}}
		}),
		"nonsense": answerReconciling(func(id wire.SubscriptionID) []wire.Reply {
			return []wire.Reply{wire.ReconcileMessage{ID: id, Message: []byte{0x61, 0xff}}}
		}),
	} {
		t.Run(name, func(t *testing.T) { expectSync(newScene(t).startRelay(quirks), threads(10)) })
	}
}

func TestListedIDsThatAreNeverDelivered(t *testing.T) {
	scene := newScene(t)
	var ghost *wire.Event
	relay := scene.startRelay(quirks{intercept: func(session *session, request wire.Request) bool {
		all := session.relay.events
		if is[wire.Subscribe](request) {
			session.relay.events = slices.DeleteFunc(slices.Clone(all), func(event *wire.Event) bool { return event == ghost })
		}
		session.answer(request)
		session.relay.events = all
		return true
	}})
	node, _, events := relay.hostWith(func(project *project) []*wire.Event {
		ghost = project.issue()
		return append(project.threads(10), ghost)
	})
	node.awaitServed(events[:len(events)-1]...)
	relay.awaitRound()
	asks := 0
	for _, request := range relay.seen().requests {
		if filters := filtersOf(request); len(filters) == 1 && filters[0].IDs != nil && filters[0].Matches(ghost) {
			asks++
		}
	}
	if asks < 1 || asks > 3 {
		t.Errorf("the missing event was asked for %d times", asks)
	}
}

func TestRelayThatDeliversNothingByID(t *testing.T) {
	expectSync(newScene(t).startRelay(quirks{intercept: func(session *session, request wire.Request) bool {
		subscribe, ok := request.(wire.Subscribe)
		if ok = ok && subscribe.Filters[0].IDs != nil; ok {
			session.say(wire.EndOfStored{ID: subscribe.ID})
		}
		return ok
	}}), threads(10))
}

func TestSilentCapOnResults(t *testing.T) {
	bothWays(t, func(scene *scene, pagesOnly bool) {
		expectSync(scene.startRelay(quirks{pagesOnly: pagesOnly, mostResults: 7}), threads(40))
	})
}

func TestSilentCapOfOneSubscription(t *testing.T)  { expectSyncWithin(t, 1) }
func TestSilentCapOfTwoSubscriptions(t *testing.T) { expectSyncWithin(t, 2) }

// expectSyncWithin sets the node going before it waits for its turn, so that the
// real silence from which the node learns the cap passes during other tests.
func expectSyncWithin(t *testing.T, subscriptions int) {
	relay := newSoleScene(t).startRelay(quirks{mostSubscriptions: subscriptions})
	node, project, events := relay.hostWith(threads(5))
	relay.parallel(t)
	node.awaitServed(events...)
	news := project.threads(1)
	relay.publish(news...)
	node.awaitServed(news...)
}

// crowded has events of each kind in one second, after a thread in the seconds before.
func crowded(each int, kinds ...wire.Kind) func(*project) []*wire.Event {
	return func(project *project) []*wire.Event {
		events := project.threads(1)
		for _, kind := range slices.Repeat(kinds, each) {
			events = append(events, project.owner.signAt(project.owner.stamp+1, kind, project.a()))
		}
		return events
	}
}

func TestMoreEventsInOneSecondThanFitAPage(t *testing.T) {
	t.Parallel()
	t.Run("a larger page gets them", func(t *testing.T) {
		expectSync(newScene(t).startRelay(quirks{pagesOnly: true}), crowded(520, kindComment))
	})
	t.Run("narrower filters get them", func(t *testing.T) {
		expectSync(newScene(t).startRelay(quirks{pagesOnly: true, mostResults: 10}), crowded(8, kindComment, kindIssue, 1630))
	})
	t.Run("NIP-77 gets them", func(t *testing.T) {
		expectSync(newScene(t).startRelay(quirks{mostResults: 10}), crowded(35, kindComment))
	})
	t.Run("no filter can, and older history still comes", func(t *testing.T) {
		relay := newScene(t).startRelay(quirks{pagesOnly: true, mostResults: 10})
		node, _, events := relay.hostWith(crowded(35, kindComment))
		node.awaitServed(events[:2]...)
		relay.awaitRound()
		if count := node.served(events[2:]...); count != 10 {
			t.Errorf("the node has %d of the 10 that the relay gives out", count)
		}
	})
}

func TestConnectionDroppedBeforeEOSE(t *testing.T) {
	bothWays(t, func(scene *scene, pagesOnly bool) {
		const drops = 3
		dropped := 0
		relay := scene.startRelay(quirks{pagesOnly: pagesOnly, intercept: func(session *session, request wire.Request) bool {
			subscribe, _ := request.(wire.Subscribe)
			results := session.relay.results(subscribe)
			if len(results) < 4 || dropped == drops {
				return false
			}
			dropped++
			session.say(results[0], results[len(results)-1]) // a gap that resuming from the oldest would keep
			_ = session.conn.Close()
			return true
		}})
		expectSync(relay, threads(15))
		if count := relay.seen().websockets; count != drops+1 {
			scene.Errorf("%d websockets", count)
		}
	})
}

func TestStatedLimitsAreHonoured(t *testing.T) {
	bothWays(t, func(scene *scene, pagesOnly bool) {
		relay := scene.startRelay(quirks{pagesOnly: pagesOnly, document: `{"limitation":
			{"max_message_length": 10000, "max_subscriptions": 3, "max_filters": 2, "max_limit": 50}}`})
		expectSync(relay, threads(300))
		seen := relay.seen()
		if seen.largestFrameBytes > 10000 || seen.mostOpen > 3 {
			scene.Errorf("a frame of %d bytes, and %d subscriptions at once", seen.largestFrameBytes, seen.mostOpen)
		}
		for _, request := range seen.requests {
			filters := filtersOf(request)
			if len(filters) > 2 || slices.ContainsFunc(filters, func(filter wire.Filter) bool { return filter.Limit != nil && *filter.Limit > 50 }) {
				scene.Fatalf("a request had too many filters or too high a limit: %v", filters)
			}
		}
	})
}
