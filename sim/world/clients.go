package world

import (
	"errors"
	"slices"
	"strconv"

	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

var errClosed = errors.New("the connection is closed")

// connection is one person's websocket. It implements actors.Socket.
type connection struct {
	life    *life
	who     history.Person
	address messages.Address
	sent    map[string]*wire.Event
	// subscription is the id of the open one, or "".
	subscription wire.SubscriptionID
	requests     int
	credit       int64
	closed       bool
}

// Publish sends an event over a person's websocket.
func (w *World) Publish(who history.Person, event *wire.Event) {
	if l := w.reachable(history.EventName(event.ID)); l != nil {
		w.Note(history.Offered{Event: event, Origin: stored.FromUser})
		c := l.connection(who)
		c.sent[event.ID.String()] = event
		c.send(wire.Publish{Event: event})
	}
}

// Sync hands the node an event as another relay would.
func (w *World) Sync(event *wire.Event) {
	if l := w.reachable(history.EventName(event.ID)); l != nil {
		w.Note(history.Offered{Event: event, Origin: stored.FromSync})
		caller := l.await(func(answer messages.Message) {
			if judged, isJudged := answer.(messages.Judged); isJudged {
				l.note(history.Answered{Event: event, Verdict: judged.Verdict})
			}
		})
		l.node.Send(admission.Judge(event), messages.Submit{Event: event, Origin: stored.FromSync, ReplyTo: caller})
	}
}

// Subscribe has a person follow every event, and subscribe again whenever that ends.
func (w *World) Subscribe(who history.Person) {
	if slices.Contains(w.subscribers, who) {
		return
	}
	if w.subscribers = append(w.subscribers, who); w.life != nil {
		w.life.connection(who).subscribe()
	}
}

// Unsubscribe undoes Subscribe.
func (w *World) Unsubscribe(who history.Person) {
	w.subscribers = slices.DeleteFunc(w.subscribers, func(other history.Person) bool { return other == who })
	if w.life == nil {
		return
	}
	if c := w.life.connection(who); c.subscription != "" {
		c.send(wire.Unsubscribe{ID: c.subscription})
		c.unsubscribed()
	}
}

// Disconnect closes every websocket, for good.
func (w *World) Disconnect() {
	if w.subscribers = nil; w.life != nil {
		for _, c := range slices.Clone(w.life.connections) {
			c.Close("")
		}
	}
}

func (w *World) reachable(what string) *life {
	if w.life == nil {
		w.Note(history.Lost{What: what})
	}
	return w.life
}

// await gives an address for one answer.
func (l *life) await(receive func(messages.Message)) (caller messages.Address) {
	var stop func()
	caller, stop = l.node.Listen(func(answer messages.Message) {
		stop()
		receive(answer)
	})
	return caller
}

func (l *life) connection(who history.Person) *connection {
	if at := slices.IndexFunc(l.connections, func(c *connection) bool { return c.who == who }); at >= 0 {
		return l.connections[at]
	}
	c := &connection{life: l, who: who, sent: map[string]*wire.Event{}}
	c.address, l.connections = l.node.Connect(c), append(l.connections, c)
	return c
}

func (c *connection) send(request wire.Request) {
	c.credit++
	c.life.node.Send(c.address, messages.Frame{Request: request, Credit: 1})
}

func (c *connection) subscribe() {
	if c.subscription != "" || !slices.Contains(c.life.subscribers, c.who) {
		return
	}
	c.requests++
	c.subscription = wire.SubscriptionID(strconv.Itoa(c.requests))
	c.life.note(history.Subscribed{Who: c.who})
	c.send(wire.Subscribe{ID: c.subscription, Filters: []wire.Filter{{}}})
}

func (c *connection) unsubscribed() {
	if c.subscription == "" {
		return
	}
	c.subscription = ""
	c.life.note(history.Unsubscribed{Who: c.who})
	if slices.Contains(c.life.subscribers, c.who) {
		c.life.process.After("network", 0, func() { c.life.connection(c.who).subscribe() })
	}
}

func (c *connection) Grant(credit int64) { c.credit -= credit }

func (c *connection) Close(string) {
	if c.closed {
		return
	}
	l := c.life
	c.closed = true
	l.connections = slices.DeleteFunc(l.connections, func(other *connection) bool { return other == c })
	c.unsubscribed()
	l.process.After("network", 0, func() { l.node.Send(c.address, messages.Disconnected{}) })
}

func (c *connection) Write(replies []wire.Reply) error {
	if c.closed {
		return errClosed
	}
	for _, reply := range replies {
		switch reply := reply.(type) {
		case wire.OK:
			c.life.note(history.Answered{Event: c.sent[reply.EventID], Verdict: reply.Verdict})
		case wire.Match:
			event, err := wire.DecodeEvent(reply.JSON)
			if err != nil {
				panic(err) // reported as the client actor's own
			}
			c.noteFor(reply.ID, history.Received{Who: c.who, Event: event})
		case wire.EndOfStored:
			c.noteFor(reply.ID, history.CaughtUp{Who: c.who})
		case wire.Closed:
			if reply.ID == c.subscription {
				c.unsubscribed()
			}
		}
	}
	return nil
}

// noteFor ignores what was on its way when a subscription ended.
func (c *connection) noteFor(id wire.SubscriptionID, fact history.Fact) {
	if id == c.subscription {
		c.life.note(fact)
	}
}
