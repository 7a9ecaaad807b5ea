// Package actors says what an actor is, and what it needs from the world. Each
// actor has a package of its own below this one.
//
// An actor never blocks, reads the wall clock, starts a goroutine, uses global
// randomness or lets map order reach a message. That is what lets the same
// actors run in production and, on one thread, in a simulation.
package actors

import (
	"time"

	"graspd/messages"
)

// Actor handles one message at a time.
type Actor interface {
	Receive(ctx Context, message messages.Message)
	// Abandon is called after Receive has panicked on the message. The actor is
	// about to be replaced, and must answer those who would wait for it forever.
	Abandon(ctx Context, message messages.Message)
}

// Describer is an actor that can say how it stands. Describe is called between
// two messages and changes nothing. It returns nil if there is nothing to say.
type Describer interface {
	Describe(now time.Time) messages.Description
}

// Context is all that an actor can do. It is valid only during the call it was passed to.
type Context interface {
	Self() messages.Address
	Now() time.Time
	// Send queues a message, starting its receiver if need be. If one send happens
	// before another to the same address, it is received first.
	Send(to messages.Address, message messages.Message)
	// WakeAt sets the actor's one alarm, which sends it Wake. Zero clears it.
	WakeAt(moment time.Time)
	// Go runs slow work elsewhere and sends the actor its outcome. The work must
	// not touch the actor's state.
	Go(work func() messages.Message)
	// Busy reports whether an outcome is awaited, even of a predecessor's work.
	Busy() bool
	// Inbox returns a function by which a port can send to this actor later.
	Inbox() func(messages.Message)
	// Ticket returns a number that the node has not given out before.
	Ticket() uint64
	// Retire stops the actor, unless it is busy or has messages waiting.
	Retire()
	// RetireUntil is Retire, but the node also sends the address Settle at that moment,
	// in place of any such moment before. Zero cancels it. It is for repo actors.
	RetireUntil(moment time.Time)
}

// Earliest returns the first of the moments that are set, or zero.
func Earliest(moments ...time.Time) (earliest time.Time) {
	for _, moment := range moments {
		if !moment.IsZero() && (earliest.IsZero() || moment.Before(earliest)) {
			earliest = moment
		}
	}
	return earliest
}

// Due reports whether a moment is set and has come.
func Due(moment, now time.Time) bool { return !moment.IsZero() && !now.Before(moment) }

// Post sends letters, in order.
func Post(ctx Context, letters ...messages.Letter) {
	for _, letter := range letters {
		ctx.Send(letter.To, letter.Message)
	}
}

// Doubled doubles a pause so many times, but not past the cap.
func Doubled(pause time.Duration, times int, most time.Duration) time.Duration {
	for ; times > 0 && pause < most; times-- {
		pause *= 2
	}
	return min(pause, most)
}
