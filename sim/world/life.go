package world

import (
	"log/slog"
	"slices"
	"time"

	"graspd/actors/node"
	"graspd/messages"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/sim/history"
	"graspd/sim/kernel"
)

// life is the node from one start to the next crash. It is the actors' clock,
// and through its ports their disk and network.
type life struct {
	*World
	node    *node.Node
	process *kernel.Process
	// dying is set once the crash has struck, within a step that has yet to
	// return. From then on nothing the node does has any effect.
	dying *Crash
	jobs  []*job

	connections []*connection
	// opened are the identifiers that have been realigned since the start.
	opened  map[nip34.Identifier]bool
	cursors int
	// transfers end the intakes under way, which a crash would otherwise leave open.
	transfers map[*job]func()

	// ends are those of its open channels.
	ends map[messages.Channel]*end
	// offered are the trees that a liar builds on, and garbled counts the batches that it has spoiled.
	offered merkle.History
	garbled int
}

type job struct{ work func() }

// Start starts the node, if it is down, from what is stored.
func (w *World) Start() {
	if w.life != nil {
		return
	}
	l := &life{World: w, process: w.kernel.NewProcess(), opened: map[nip34.Identifier]bool{}, transfers: map[*job]func(){}}
	ports := node.World{
		Clock: l, Events: events{l}, Git: git{l}, Fetcher: fetcher{l}, Dialer: dialer{l}, Go: l.start,
		Log: slog.New(panics{l}), Mailbox: l.process.Mailbox, Watch: l.watch,
	}
	if len(w.options.Settings.Links.Peers) > 0 {
		l.ends = map[messages.Channel]*end{}
		ports.Channels, ports.Signer, ports.Packs = channels{l}, newSigner(w.options.Name), packs{l}
	}
	l.node = node.Start(w.options.Settings, ports)
	w.life = l
	w.Note(history.Started{})
	unsettled, err := w.Store.Unsettled()
	if err != nil {
		panic(err) // a store in memory cannot fail
	}
	l.node.Resume(unsettled)
	for _, who := range w.subscribers {
		l.connection(who).subscribe()
	}
}

// Now implements actors.Clock, with the node's own error.
func (l *life) Now() time.Time { return l.kernel.Now().Add(l.options.Skew) }

// After implements actors.Clock.
func (l *life) After(delay time.Duration, wake func()) (stop func()) {
	return l.process.After("timer", delay, wake)
}

// start runs slow work as one step, which a slow disk puts off.
func (l *life) start(work func()) {
	added := &job{work: work}
	l.jobs = append(l.jobs, added)
	l.process.After("disk", time.Duration(l.kernel.Vary(l.faults.latency.Milliseconds()))*time.Millisecond, func() {
		l.jobs = slices.DeleteFunc(l.jobs, func(other *job) bool { return other == added })
		work()
	})
}

// note drops what a node does after its crash has struck.
func (l *life) note(fact history.Fact) {
	if l.dying == nil {
		l.Note(fact)
	}
}

// receiving marks a pack as on its way into a repository, until done.
func (l *life) receiving(repository nip34.Repository) (done func()) {
	key := new(job)
	l.transfers[key] = l.Disk.Receiving(repository)
	return func() {
		l.transfers[key]()
		delete(l.transfers, key)
	}
}

func (l *life) transientActors() []messages.Address {
	return slices.DeleteFunc(l.process.Actors(), func(address messages.Address) bool {
		connected := slices.ContainsFunc(l.connections, func(c *connection) bool { return c.address == address })
		return address == messages.Release || address == messages.Feed || address == messages.Roster || connected
	})
}

func (l *life) end() {
	l.dying = &Crash{}
	l.process.Kill(func() {
		// Stop waits for slow work, which can no longer do anything.
		for _, each := range l.jobs {
			each.work()
		}
		l.node.Stop()
	})
	for _, each := range slices.Clone(l.cluster.calls) {
		if each.from == l || each.callee == l {
			each.hangUp("connection reset")
		}
	}
	for _, each := range l.openEnds() {
		each.close("")
	}
	for _, done := range l.transfers {
		done()
	}
}
