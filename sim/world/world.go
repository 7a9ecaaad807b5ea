// Package world puts the production actors among simulated disks, servers and
// clients, and reports what happens as history. It can crash the node, panic
// its actors and fill its disk, but it never judges what the node does.
package world

import (
	"fmt"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/sim/kernel"
	"graspd/storage"
)

// restlessSteps is far more than any story needs within one instant.
const restlessSteps = 500_000

// Options describe a world.
type Options struct {
	// Name tells a node from its neighbours, and is "" if it has none.
	Name     string
	Settings actors.Settings
	Start    time.Time
	// Skew is how far the node's clock is ahead.
	Skew time.Duration
	// BytesPerSecond is the bandwidth to each linked node that has not the usual one.
	BytesPerSecond map[linked.Name]int
	// Unlisted nodes have no public address, so others reach them only by a link.
	Unlisted bool
	// Seed picks the order in which things that could happen at once do.
	Seed    uint64
	Graph   gitmodel.Graph
	Servers Servers
	// Observe is told each fact as it happens, and may look at the world but not change it.
	Observe func(history.Entry)
	// Trace, if set, is told each message as it is delivered.
	Trace func(at time.Time, to messages.Address, message messages.Message)
}

// World is one node and its surroundings.
type World struct {
	// Store and Disk outlive crashes.
	Store *storage.Store
	Disk  *gitmodel.Disk

	options Options
	kernel  *kernel.Kernel
	// outside runs what a crash does not end.
	outside *kernel.Process
	// life is nil while the node is down.
	life   *life
	faults faults
	// subscribers come back after each crash, in this order.
	subscribers []history.Person
	cluster     *cluster
	conduct     Conduct
	spools      map[nip34.Repository]spool
}

// New makes a world whose node has yet to start.
func New(options Options) *World {
	k := kernel.New(options.Start, options.Seed)
	w := &World{Store: storage.InMemory(), Disk: gitmodel.NewDisk(options.Graph), options: options, kernel: k, outside: k.NewProcess()}
	w.cluster = &cluster{nodes: []*World{w}, cuts: map[[2]*World]Cut{}}
	w.conduct, w.spools = Honest, map[nip34.Repository]spool{}
	return w
}

// Now is the virtual time.
func (w *World) Now() time.Time { return w.kernel.Now() }

// Note adds a fact to the history.
func (w *World) Note(fact history.Fact) {
	w.options.Observe(history.Entry{At: w.Now(), Node: w.options.Name, Skew: w.options.Skew, Fact: fact})
}

// Settle runs until nothing more can happen without time passing.
func (w *World) Settle() {
	for w.step() {
	}
}

// Nudge runs a few steps, how many depending on the seed, so that what comes next races with the rest.
func (w *World) Nudge() {
	if w.options.Seed == 0 {
		return
	}
	for left := w.kernel.Vary(1 << w.kernel.Vary(5)); left > 0 && w.step(); left-- {
	}
}

// RunUntil lets time pass. Timers that are due at that very moment are ready, but have not run.
func (w *World) RunUntil(moment time.Time) {
	for w.Now().Before(moment) {
		w.Settle()
		next := actors.Earliest(w.kernel.NextTimer(), moment)
		for _, node := range w.cluster.nodes {
			if node.life != nil && len(node.life.jobs) == 0 {
				node.Note(history.Quiet{Until: next.Add(node.options.Skew)})
			}
		}
		w.kernel.Advance(next)
		w.cluster.steps = 0
	}
}

// RunWhile lets time pass while the condition holds and a timer is set, up to a limit.
func (w *World) RunWhile(condition func() bool, limit time.Duration) {
	end := w.Now().Add(limit)
	for w.Settle(); condition() && actors.Due(w.kernel.NextTimer(), end); w.Settle() {
		w.RunUntil(w.kernel.NextTimer())
	}
}

func (w *World) step() bool {
	if w.cluster.steps >= restlessSteps || !w.kernel.Step() {
		return false
	}
	if w.cluster.steps++; w.cluster.steps == restlessSteps {
		w.Note(history.Restless{})
		w.Close()
	}
	for _, node := range w.cluster.nodes {
		if node.reach(AfterStep); node.life != nil && node.life.dying != nil {
			node.Crash(*node.life.dying)
		}
	}
	return true
}

// Working reports whether the node has work that it would finish by itself soon:
// any actor but the permanent ones, or slow work under way.
func (w *World) Working() bool {
	return w.life == nil || len(w.life.jobs) > 0 || len(w.life.transientActors()) > 0
}

// Leftovers lists what the node still has that an idle node would not.
func (w *World) Leftovers() (leftovers []string) {
	if w.life == nil {
		return []string{"the node is down"}
	}
	for _, address := range w.life.transientActors() {
		leftovers = append(leftovers, "actor "+address.String())
	}
	if next := w.kernel.NextTimer(); !next.IsZero() {
		leftovers = append(leftovers, fmt.Sprint("a timer due in ", next.Sub(w.Now())))
	}
	if w.life.cursors != 0 {
		leftovers = append(leftovers, fmt.Sprint(w.life.cursors, " open cursors"))
	}
	for _, each := range w.life.connections {
		if each.credit != 0 {
			leftovers = append(leftovers, fmt.Sprintf("%d frames of %s's without their credit", each.credit, each.who))
		}
	}
	return leftovers
}

// Close ends the node without a trace in the history. A world must be closed,
// or Proto.Actor would remember its actors.
func (w *World) Close() {
	if w.life != nil {
		w.life.end()
		w.life = nil
	}
}
