package world

import (
	"errors"
	"time"

	"graspd/messages"
	"graspd/sim/history"
)

var (
	errDiskFull = errors.New("no space left on device")
	errCrashed  = errors.New("the node has crashed")
)

// Point is a place in the node's work at which it can crash.
type Point string

// The points, in the order in which a release passes them.
const (
	AfterObjects   Point = "objects"
	AfterRefs      Point = "refs"
	AfterCommit    Point = "commit"
	AfterBroadcast Point = "broadcast"
	// AfterStep is passed after everything that the scheduler runs.
	AfterStep Point = "step"
)

// Crash is the node dying without warning.
type Crash struct {
	// After is where, and Count which time it gets there. With no point it is now.
	After Point
	Count int
	// Downtime is how long the node stays down. If it is negative, that is until Start.
	Downtime time.Duration
}

type faults struct {
	full    bool
	latency time.Duration
	crash   Crash
	// panics counts down each role's actions.
	panics map[messages.Role]int
}

// Crash kills the node, now or at the given point.
func (w *World) Crash(crash Crash) {
	if crash.Count > 0 {
		w.faults.crash = crash
		return
	}
	if w.life == nil {
		return
	}
	w.Close()
	cause := ""
	if crash.After != "" && crash.After != AfterStep {
		cause = "after " + string(crash.After)
	}
	w.Note(history.Crashed{Cause: cause})
	if crash.Downtime >= 0 {
		w.outside.After("operator", crash.Downtime, w.Start)
	}
}

// reach lets a planned crash strike. The step under way ends it.
func (w *World) reach(point Point) {
	planned := &w.faults.crash
	if w.life == nil || w.life.dying != nil || planned.After != point || planned.Count == 0 {
		return
	}
	if planned.Count--; planned.Count == 0 {
		w.life.dying = new(*planned)
	}
}

// Panic makes an actor of this role panic instead of taking the role's count-th next action,
// such as sending a message or reading the clock.
func (w *World) Panic(role messages.Role, count int) {
	if w.faults.panics == nil {
		w.faults.panics = map[messages.Role]int{}
	}
	w.faults.panics[role] = count
}

// SetDisk makes every write fail, or each piece of slow work take up to the latency.
func (w *World) SetDisk(full bool, latency time.Duration) {
	w.faults.full, w.faults.latency = full, latency
	w.Note(history.DiskChanged{Full: full, Latency: latency})
}

// Heal ends the node's faults, cancels those that have yet to strike, and starts it.
func (w *World) Heal() {
	if w.faults.full || w.faults.latency > 0 {
		w.SetDisk(false, 0)
	}
	w.faults = faults{}
	w.Start()
}

// writeError is why the node cannot write now, if it cannot.
func (l *life) writeError() error {
	switch {
	case l.dying != nil:
		return errCrashed
	case l.faults.full:
		return errDiskFull
	default:
		return nil
	}
}
