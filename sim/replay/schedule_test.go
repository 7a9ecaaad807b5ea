package replay_test

import (
	"iter"
	"slices"
	"testing/synctest"
	"time"

	"graspd/actors"
	"graspd/actors/node"
	"graspd/sim/kernel"
)

// schedule decides what runs when.
type schedule interface {
	actors.Clock
	// sleep is for the story, and for the node's slow work.
	sleep(time.Duration)
	// start gives the world its Go and its Mailbox, and runs a node in it until stop.
	start(actors.Settings, node.World) (running *node.Node, stop func())
}

// goroutines is production's schedule, which no seed fixes. It needs a synctest bubble.
type goroutines struct{}

func (goroutines) Now() time.Time           { return time.Now() }
func (goroutines) sleep(span time.Duration) { time.Sleep(span) }

func (goroutines) After(delay time.Duration, wake func()) func() {
	timer := time.AfterFunc(delay, wake)
	return func() { timer.Stop() }
}

func (goroutines) start(settings actors.Settings, world node.World) (*node.Node, func()) {
	world.Go = func(work func()) { go work() }
	running := node.Start(settings, world)
	return running, func() {
		synctest.Wait()
		running.Stop()
	}
}

// seeded runs everything on the simulator's one thread. Slow work is a
// coroutine, so that others can overtake it between two of its reads or writes.
type seeded struct {
	*kernel.Kernel
	outside *kernel.Process
	// pause belongs to the slow work that is running, and is nil if none is.
	pause func(time.Duration) bool
}

func newSeeded(seed uint64) *seeded {
	k := kernel.New(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), seed)
	return &seeded{Kernel: k, outside: k.NewProcess()}
}

func (s *seeded) After(delay time.Duration, wake func()) func() {
	return s.outside.After("timer", delay, wake)
}

func (s *seeded) sleep(span time.Duration) {
	if pause := s.pause; pause != nil {
		s.pause = nil
		pause(span)
		s.pause = pause
		return
	}
	for end := s.Now().Add(span); s.Now().Before(end); s.Advance(actors.Earliest(s.NextTimer(), end)) {
		for s.Step() {
		}
	}
}

func (s *seeded) start(settings actors.Settings, world node.World) (*node.Node, func()) {
	process := s.NewProcess()
	var jobs []*job
	world.Mailbox = process.Mailbox
	world.Go = func(work func()) {
		jobs = append(slices.DeleteFunc(jobs, func(each *job) bool { return each.done }), s.begin(process, work))
	}
	running := node.Start(settings, world)
	return running, func() {
		process.Kill(func() {
			// Stop waits for these.
			for _, each := range jobs {
				for !each.done {
					each.resume()
				}
			}
			running.Stop()
		})
	}
}

type job struct {
	process *kernel.Process
	next    func() (pause time.Duration, paused bool)
	done    bool
}

func (s *seeded) begin(process *kernel.Process, work func()) *job {
	begun := &job{process: process}
	begun.next, _ = iter.Pull(func(pause func(time.Duration) bool) {
		s.pause = pause
		work()
		s.pause = nil
	})
	process.After("disk", 0, begun.resume)
	return begun
}

func (j *job) resume() {
	pause, paused := j.next()
	if j.done = !paused; paused {
		j.process.After("disk", pause, j.resume)
	}
}
