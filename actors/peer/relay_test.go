package peer_test

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/negentropy"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// relay is the dialer, and the other end of its calls. It is faultless until a test says otherwise.
type relay struct {
	now    func() time.Duration
	info   messages.RelayInfo
	events []*wire.Event
	// failure, if set, is how each call ends before it opens.
	failure *messages.HungUp
	// pagesOnly answers NIP-77 with a NOTICE, and slots is kept to without a word.
	pagesOnly bool
	slots     int
	// intercept sees each request first, and reports whether it has dealt with it.
	intercept func(wire.Outgoing) bool

	// current is nil between calls.
	current  *call
	dials    []time.Duration
	requests []request
	copies   map[wire.ID]int
	mostOpen int
}

// request is a REQ or a NEG-OPEN.
type request struct {
	at          time.Duration
	filters     []wire.Filter
	reconciling bool
}

func (r request) live() bool { return r.filters[0].Limit != nil && *r.filters[0].Limit == 0 }

type call struct {
	*relay
	ticket        uint64
	report        func(messages.Message)
	subscriptions map[wire.SubscriptionID][]wire.Filter
	set           *negentropy.Set
	// credit is what the actor has yet to give back.
	credit int64
}

func (r *relay) Dial(_ nip34.RelayURL, ticket uint64, report func(messages.Message)) actors.Upstream {
	opened := &call{relay: r, ticket: ticket, report: report, subscriptions: map[wire.SubscriptionID][]wire.Filter{}}
	if r.current, r.dials = opened, append(r.dials, r.now()); r.failure != nil {
		opened.end(*r.failure)
	} else {
		report(messages.Connected{Call: ticket, Info: r.info})
	}
	return opened
}

// publish stores events, and tells those who subscribe.
func (r *relay) publish(events ...*wire.Event) {
	r.events = append(r.events, events...)
	for id, filters := range r.current.subscriptions {
		for _, event := range events {
			if slices.ContainsFunc(filters, func(filter wire.Filter) bool { return filter.Matches(event) }) {
				r.current.deliver(id, event)
			}
		}
	}
}

// matching is newest first.
func (r *relay) matching(filter wire.Filter) []*wire.Event {
	found := slices.DeleteFunc(slices.Clone(r.events), func(event *wire.Event) bool { return !filter.Matches(event) })
	slices.SortFunc(found, func(a, b *wire.Event) int { return b.Compare(a) })
	return found
}

func (c *call) end(how messages.HungUp) {
	if c.current == c {
		c.current, how.Call = nil, c.ticket
		c.report(how)
	}
}

func (c *call) say(reply wire.Reply) {
	c.credit++
	c.report(messages.Heard{Call: c.ticket, Reply: reply, Credit: 1})
}

func (c *call) deliver(id wire.SubscriptionID, event *wire.Event) {
	c.credit++
	c.copies[event.ID]++
	c.report(messages.Heard{Call: c.ticket, Reply: wire.Match{ID: id}, Event: event, Credit: 1})
}

func (c *call) Authenticate(string) {}
func (c *call) Grant(credit int64)  { c.credit -= credit }
func (c *call) Close()              { c.end(messages.HungUp{}) }

func (c *call) Send(frame wire.Outgoing) {
	if c.current != c {
		return
	}
	switch frame := frame.(type) {
	case wire.Subscribe:
		c.requests = append(c.requests, request{at: c.now(), filters: frame.Filters})
	case wire.ReconcileOpen:
		c.requests = append(c.requests, request{at: c.now(), filters: []wire.Filter{frame.Filter}, reconciling: true})
	}
	if c.intercept == nil || !c.intercept(frame) {
		c.answer(frame)
	}
}

func (c *call) answer(frame wire.Outgoing) {
	switch frame := frame.(type) {
	case wire.Subscribe:
		if c.slots > 0 && len(c.subscriptions) >= c.slots {
			return
		}
		c.subscriptions[frame.ID] = frame.Filters
		c.mostOpen = max(c.mostOpen, len(c.subscriptions))
		for _, filter := range frame.Filters {
			found := c.matching(filter)
			for _, event := range found[:min(len(found), *filter.Limit)] {
				c.deliver(frame.ID, event)
			}
		}
		c.say(wire.EndOfStored{ID: frame.ID})
	case wire.Unsubscribe:
		delete(c.subscriptions, frame.ID)
	case wire.ReconcileOpen:
		if c.pagesOnly {
			c.say(wire.Notice{Text: "unknown command"})
			return
		}
		var items []negentropy.Item
		for _, event := range c.matching(frame.Filter) {
			items = append(items, negentropy.Item{CreatedAt: event.CreatedAt, ID: event.ID})
		}
		c.set = negentropy.NewSet(items)
		c.answer(wire.ReconcileMessage{ID: frame.ID, Message: frame.Message})
	case wire.ReconcileMessage:
		const frameBytes = 20_000
		message, err := c.set.Answer(frame.Message, frameBytes)
		if err != nil {
			panic(err)
		}
		c.say(wire.ReconcileMessage{ID: frame.ID, Message: message})
	}
}
