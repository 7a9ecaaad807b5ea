// Package actortest runs one actor by hand, and makes events to give it. Nothing
// happens until a test asks for it. Production code must never import it.
package actortest

import (
	"log/slog"
	"time"

	"graspd/actors"
	"graspd/messages"
)

// Start is when every Context's clock begins.
var Start = time.Unix(1_800_000_000, 0).UTC()

// Silent discards an actor's log.
var Silent = slog.New(slog.DiscardHandler)

// Context is an actors.Context that records what its actor does.
type Context struct {
	Actor   actors.Actor
	Address messages.Address
	Clock   time.Time
	Alarm   time.Time
	// Work is the slow work that has not been run, oldest first.
	Work []func() messages.Message
	// Retired reports whether the last message left the actor stopped for good,
	// and Resting whether until Alarm.
	Retired, Resting bool

	sent    []messages.Letter
	tickets uint64
}

// New puts an actor at an address.
func New(actor actors.Actor, address messages.Address) *Context {
	return &Context{Actor: actor, Address: address, Clock: Start}
}

// Tell gives the actor messages, and runs none of the work that they start.
func (c *Context) Tell(told ...messages.Message) {
	for _, message := range told {
		c.Retired, c.Resting = false, false
		c.Actor.Receive(c, message)
	}
}

// Step runs the oldest work and gives the actor its outcome.
func (c *Context) Step() { c.StepAround(func() {}) }

// StepAround is Step, with something happening between the work and its outcome.
func (c *Context) StepAround(meanwhile func()) {
	outcome := c.Work[0]()
	meanwhile()
	c.Work = c.Work[1:]
	c.Tell(outcome)
}

// Finish steps until no work is left.
func (c *Context) Finish() {
	for turns := 0; c.Busy(); turns++ {
		Bound(turns)
		c.Step()
	}
}

// Wait moves the clock on. It stops at each alarm to ring it and call rang.
func (c *Context) Wait(span time.Duration, rang func()) {
	end := c.Clock.Add(span)
	for turns := 0; actors.Due(c.Alarm, end); turns++ {
		Bound(turns)
		if c.Alarm.After(c.Clock) {
			c.Clock = c.Alarm
		}
		c.Alarm = time.Time{}
		if c.Resting {
			c.Tell(messages.Settle{Partial: true})
		} else {
			c.Tell(messages.Wake{})
		}
		rang()
	}
	c.Clock = end
}

// Bound turns an actor's busy loop into a failure, where it would be a hang.
func Bound(turns int) {
	const mostTurns = 5000
	if turns > mostTurns {
		panic("the actor never comes to rest")
	}
}

// Elapsed is the time since Start.
func (c *Context) Elapsed() time.Duration { return c.Clock.Sub(Start) }

// Take returns what the actor has sent since the last call.
func (c *Context) Take() (sent []messages.Letter) {
	sent, c.sent = c.sent, nil
	return sent
}

// Self implements actors.Context.
func (c *Context) Self() messages.Address { return c.Address }

// Now implements actors.Context.
func (c *Context) Now() time.Time { return c.Clock }

// Send implements actors.Context.
func (c *Context) Send(to messages.Address, message messages.Message) {
	c.sent = append(c.sent, messages.Letter{To: to, Message: message})
}

// WakeAt implements actors.Context.
func (c *Context) WakeAt(moment time.Time) { c.Alarm = moment }

// Go implements actors.Context.
func (c *Context) Go(work func() messages.Message) { c.Work = append(c.Work, work) }

// Busy implements actors.Context.
func (c *Context) Busy() bool { return len(c.Work) > 0 }

// Inbox implements actors.Context. What a port sends shows as a letter to the actor itself.
func (c *Context) Inbox() func(messages.Message) {
	return func(message messages.Message) { c.Send(c.Address, message) }
}

// Ticket implements actors.Context.
func (c *Context) Ticket() uint64 {
	c.tickets++
	return c.tickets
}

// Retire implements actors.Context.
func (c *Context) Retire() { c.Retired = !c.Busy() }

// RetireUntil implements actors.Context.
func (c *Context) RetireUntil(moment time.Time) {
	c.Alarm, c.Retired, c.Resting = moment, !c.Busy() && moment.IsZero(), !c.Busy() && !moment.IsZero()
}
