package world

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// call is a websocket from one node's peer actor to another's client actor. It
// is the Upstream of the one and, as callee, the Socket of the other. Frames are
// really encoded and parsed, and keep their order only within one direction of one call.
type call struct {
	from   *life
	to     *World
	ticket uint64
	report func(messages.Message)

	// callee and client are set once the call is open.
	callee *life
	client messages.Address
	// up and down hold the frames on their way, as what happens when each arrives.
	up, down       []func()
	silent, hungUp bool
}

type dialer struct{ *life }

func (d dialer) Dial(relay nip34.RelayURL, ticket uint64, report func(messages.Message)) actors.Upstream {
	c := &call{from: d.life, ticket: ticket, report: report}
	c.to = d.cluster.at(func(site nip34.Site) bool { return site.IsRelay(string(relay)) })
	d.cluster.calls = append(d.cluster.calls, c)
	c.carry(&c.down, func() {
		if c.to == nil || !d.reaches(c.to) || c.to.options.Unlisted {
			c.hangUp("connection refused")
			return
		}
		c.callee = c.to.life
		c.client = c.callee.node.Connect(calleeSocket{c})
		report(messages.Connected{Call: ticket, Info: messages.RelayInfo{
			Grasp: true, Negentropy: true, MaxSubscriptions: limits.Subscriptions, MaxFilters: limits.Filters,
		}})
	})
	return c
}

func (c *call) carry(lane *[]func(), arrive func()) {
	*lane = append(*lane, arrive)
	c.from.outside.After("network", c.from.latency(), func() {
		first := (*lane)[0]
		if *lane = (*lane)[1:]; !c.silent && !c.hungUp {
			first()
		}
	})
}

// silence loses every frame from now on, until an unanswered ping ends the call.
func (c *call) silence() {
	if !c.silent {
		c.silent = true
		c.from.outside.After("network", 2*limits.PingInterval, func() { c.hangUp("no answer to a ping") })
	}
}

// hangUp tells both ends. A node that has crashed is not listening.
func (c *call) hangUp(detail string) {
	if c.hungUp {
		return
	}
	c.hungUp = true
	c.from.cluster.calls = slices.DeleteFunc(c.from.cluster.calls, func(other *call) bool { return other == c })
	c.from.process.After("network", 0, func() { c.report(messages.HungUp{Call: c.ticket, Detail: detail}) })
	if callee := c.callee; callee != nil {
		callee.process.After("network", 0, func() { callee.node.Send(c.client, messages.Disconnected{}) })
	}
}

func (c *call) Send(request wire.Outgoing) {
	if c.from.dying != nil {
		return
	}
	frame := request.AppendJSON(nil)
	c.carry(&c.up, func() {
		c.callee.node.Send(c.client, messages.Frame{Request: wire.ParseRequest(frame, c.to.options.Settings.MaxEventBytes)})
	})
}

func (c *call) Authenticate(string) {}
func (c *call) Grant(int64)         {}
func (c *call) Close()              { c.hangUp("closed") }

type calleeSocket struct{ *call }

func (s calleeSocket) Close(string) { s.hangUp("closed by the relay") }

func (s calleeSocket) Write(replies []wire.Reply) error {
	if s.hungUp || s.callee.dying != nil {
		return errClosed
	}
	for _, reply := range replies {
		heard := messages.Heard{Call: s.ticket}
		var err error
		if heard.Reply, err = wire.ParseReply(reply.AppendJSON(nil)); err != nil {
			panic(err) // reported as the client actor's own
		}
		if match, isMatch := heard.Reply.(wire.Match); isMatch {
			// A simulated event has no real signature, so it is decoded without the check.
			if heard.Event, err = wire.DecodeEvent(match.JSON); err != nil {
				panic(err)
			}
			heard.Reply = wire.Match{ID: match.ID}
		}
		s.carry(&s.down, func() { s.report(heard) })
	}
	return nil
}
