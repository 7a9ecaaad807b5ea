package federation

import (
	"cmp"
	"io"
	"math"
	"net/http"
	"slices"
	"sync"

	"graspd/messages/negentropy"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// quirks are how a relay differs from a faultless one with NIP-77 and no NIP-11 document.
type quirks struct {
	document string
	// pagesOnly answers NIP-77 with a NOTICE.
	pagesOnly bool
	// mostResults and mostSubscriptions are kept to without a word.
	mostResults, mostSubscriptions int
	// greet is called for each new websocket.
	greet func(*session)
	// intercept sees each request first, and reports whether it has dealt with it.
	intercept func(*session, wire.Request) bool
}

// relay is a small Nostr relay that stores whatever a test gives it.
type relay struct {
	*front
	quirks

	// turn is held while a request is answered or an event added.
	turn     sync.Mutex
	events   []*wire.Event
	sessions []*session
}

type session struct {
	*visit
	relay         *relay
	frame         []byte // of the request being answered
	subscriptions map[wire.SubscriptionID][]wire.Filter
	sets          map[wire.SubscriptionID]*negentropy.Set
}

func (scene *scene) startRelay(quirks quirks) *relay {
	relay := &relay{quirks: quirks}
	relay.front = scene.newFront(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, quirks.document)
	}), relay.serve)
	return relay
}

func (relay *relay) inTurn(work func()) {
	relay.turn.Lock()
	defer relay.turn.Unlock()
	work()
}

// store adds to the history, and tells no subscriber.
func (relay *relay) store(events ...*wire.Event) {
	relay.inTurn(func() {
		relay.events = append(relay.events, events...)
		slices.SortFunc(relay.events, func(a, b *wire.Event) int { return b.Compare(a) })
	})
}

func (relay *relay) publish(events ...*wire.Event) {
	relay.store(events...)
	relay.eachSubscription(func(session *session, id wire.SubscriptionID) {
		for _, event := range events {
			if slices.ContainsFunc(session.subscriptions[id], func(filter wire.Filter) bool { return filter.Matches(event) }) {
				session.say(wire.Match{ID: id, JSON: event.JSON})
			}
		}
	})
}

func (relay *relay) eachSubscription(visit func(*session, wire.SubscriptionID)) {
	relay.inTurn(func() {
		for _, session := range relay.sessions {
			for id := range session.subscriptions {
				visit(session, id)
			}
		}
	})
}

func (relay *relay) serve(visit *visit) {
	current := &session{
		visit: visit, relay: relay,
		subscriptions: map[wire.SubscriptionID][]wire.Filter{}, sets: map[wire.SubscriptionID]*negentropy.Set{},
	}
	relay.inTurn(func() { relay.sessions = append(relay.sessions, current) })
	defer relay.inTurn(func() { clear(current.subscriptions) })
	if relay.greet != nil {
		relay.greet(current)
	}
	for request, frame := visit.read(); request != nil; request, frame = visit.read() {
		relay.inTurn(func() {
			if current.frame = frame; relay.intercept == nil || !relay.intercept(current, request) {
				current.answer(request)
			}
		})
	}
}

func (session *session) answer(request wire.Request) {
	relay := session.relay
	switch request := request.(type) {
	case wire.Subscribe:
		if len(session.subscriptions) < cmp.Or(relay.mostSubscriptions, math.MaxInt) {
			session.subscriptions[request.ID] = request.Filters
			session.say(relay.results(request)...)
			session.say(wire.EndOfStored{ID: request.ID})
		}
	case wire.Unsubscribe:
		delete(session.subscriptions, request.ID)
	case wire.ReconcileOpen:
		if relay.pagesOnly {
			session.say(wire.Notice{Text: "ERROR: bad msg: unknown cmd"})
			return
		}
		var items []negentropy.Item
		for _, event := range relay.matching(request.Filter) {
			items = append(items, negentropy.Item{CreatedAt: event.CreatedAt, ID: event.ID})
		}
		session.sets[request.ID] = negentropy.NewSet(items)
		session.answer(wire.ReconcileMessage{ID: request.ID, Message: request.Message})
	case wire.ReconcileMessage:
		const frameBytes = 20_000
		message, err := session.sets[request.ID].Answer(request.Message, frameBytes)
		if err != nil {
			relay.Errorf("the node sent a bad NIP-77 message: %v", err)
		}
		session.say(wire.ReconcileMessage{ID: request.ID, Message: message})
	}
}

func (relay *relay) matching(filter wire.Filter) []*wire.Event {
	return slices.DeleteFunc(slices.Clone(relay.events), func(event *wire.Event) bool { return !filter.Matches(event) })
}

// results are the stored events for a REQ, newest first.
func (relay *relay) results(request wire.Subscribe) (matches []wire.Reply) {
	for _, filter := range request.Filters {
		events := relay.matching(filter)
		most := cmp.Or(relay.mostResults, len(events))
		if filter.Limit != nil {
			most = min(most, *filter.Limit)
		}
		for _, event := range events[:min(most, len(events))] {
			matches = append(matches, wire.Match{ID: request.ID, JSON: event.JSON})
		}
	}
	return matches
}

// hostWith starts a node with a project that lists the relay, which has its history already.
func (relay *relay) hostWith(history func(*project) []*wire.Event, others ...nip34.RelayURL) (*node, *project, []*wire.Event) {
	relay.Helper()
	node, project := relay.startNode(), relay.newProject("tool")
	events := history(project)
	relay.store(events...)
	node.publish(project.announcement(nodes{node}, append(others, relay.url)...))
	project.push(node)
	return node, project, events
}

func threads(count int) func(*project) []*wire.Event {
	return func(project *project) []*wire.Event { return project.threads(count) }
}
