package node

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/actors"
	"graspd/messages"
)

// cell is the Proto.Actor actor at one address. It outlives the panics of the
// actor inside it, and is that actor's Context.
type cell struct {
	node    *Node
	address messages.Address
	produce func() actors.Actor
	pid     *actor.PID
	// pending counts messages sent or promised but not yet received.
	pending atomic.Int64

	// turn is held while a message is handled, so that the actor is described only between two.
	turn  sync.Mutex
	actor actors.Actor
	// describer is the outermost of the actor and its watcher that is one. It is nil after a panic.
	describer actors.Describer
	// handling is the message in hand, kept for Abandon.
	handling  messages.Message
	restarted bool
	jobs      int
	alarmAt   time.Time
	stopAlarm func()
}

// finished carries the outcome of slow work to its cell, which unwraps it.
type finished struct {
	Outcome messages.Message
	// Panic describes the work's panic, if it had one instead.
	Panic string
}

func (c *cell) Receive(ctx actor.Context) {
	c.turn.Lock()
	defer c.turn.Unlock()
	switch message := ctx.Message().(type) {
	case *actor.Started:
		c.start()
		if c.restarted {
			c.deliver(messages.Restarted{})
		}
	case *actor.Restarting:
		c.restarted = true
		// Taken first, so that a panic in Abandon is not repeated forever.
		if failed := c.actor; failed != nil {
			c.actor = nil
			failed.Abandon(c, c.handling)
		}
	case *actor.Stopping:
		c.WakeAt(time.Time{})
	case finished:
		c.pending.Add(-1)
		c.jobs--
		if message.Panic != "" {
			c.node.world.Log.Error("an actor's work panicked", "actor", c.address, "panic", message.Panic)
			panic(message.Panic)
		}
		c.deliver(message.Outcome)
	case messages.Message:
		c.pending.Add(-1)
		if _, rang := message.(messages.Wake); rang {
			c.WakeAt(time.Time{})
		}
		c.deliver(message)
	}
}

func (c *cell) start() {
	c.actor = c.produce()
	c.describer, _ = c.actor.(actors.Describer)
	if watch := c.node.world.Watch; watch != nil {
		c.actor = watch(c.actor)
		if watcher, describes := c.actor.(actors.Describer); describes {
			c.describer = watcher
		}
	}
}

func (c *cell) deliver(message messages.Message) {
	if c.node.stopped.Load() {
		return
	}
	defer func() {
		// The supervisor restarts the actor, but only here is the stack still known.
		if reason := recover(); reason != nil {
			c.describer = nil
			c.node.world.Log.Error("an actor panicked", "actor", c.address, "panic", fmt.Sprintf("%v\n%s", reason, debug.Stack()))
			panic(reason)
		}
	}()
	c.handling = message
	c.actor.Receive(c, message)
	c.handling = nil
}

func (c *cell) Self() messages.Address { return c.address }
func (c *cell) Now() time.Time         { return c.node.world.Clock.Now() }
func (c *cell) Busy() bool             { return c.jobs > 0 }
func (c *cell) Ticket() uint64         { return c.node.tickets.Add(1) }

func (c *cell) Send(to messages.Address, message messages.Message) { c.node.Send(to, message) }

func (c *cell) Inbox() func(messages.Message) {
	return func(message messages.Message) { c.node.Send(c.address, message) }
}

func (c *cell) WakeAt(moment time.Time) {
	if moment.Equal(c.alarmAt) {
		return
	}
	if c.stopAlarm != nil {
		c.stopAlarm()
	}
	c.alarmAt, c.stopAlarm = time.Time{}, nil
	if !moment.IsZero() {
		c.stopAlarm = c.node.world.Clock.After(moment.Sub(c.Now()), func() { c.node.Send(c.address, messages.Wake{}) })
		c.alarmAt = moment
	}
}

func (c *cell) Go(work func() messages.Message) {
	node := c.node
	node.mutex.RLock()
	defer node.mutex.RUnlock()
	if node.stopped.Load() {
		return
	}
	node.working.Add(1)
	c.pending.Add(1)
	c.jobs++
	node.world.Go(func() {
		defer node.working.Done()
		if result := run(work); !node.stopped.Load() {
			node.root.Send(c.pid, result)
		}
	})
}

func run(work func() messages.Message) (result finished) {
	defer func() {
		if reason := recover(); reason != nil {
			result.Panic = fmt.Sprintf("%v\n%s", reason, debug.Stack())
		}
	}()
	return finished{Outcome: work()}
}

func (c *cell) RetireUntil(moment time.Time) {
	// Held so that no appointment is made after Stop has cleared them.
	c.node.mutex.RLock()
	if !c.node.stopped.Load() {
		c.node.calendar.set(c.address, moment)
	}
	c.node.mutex.RUnlock()
	c.Retire()
}

func (c *cell) Retire() {
	node := c.node
	node.mutex.Lock()
	defer node.mutex.Unlock()
	if c.pending.Load() == 0 && node.cells[c.address] == c {
		delete(node.cells, c.address)
		node.root.Stop(c.pid)
	}
}
