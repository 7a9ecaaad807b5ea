// Package kernel is the simulation's one thread: a virtual clock, and a seeded
// choice of what runs next. It never reads the real clock, and knows nothing of
// what it runs.
package kernel

import (
	"container/heap"
	"math/rand/v2"
	"slices"
	"time"
)

// Class groups tasks that are fast or slow together.
type Class string

// Kernel runs tasks one at a time. Time passes only when none is ready.
type Kernel struct {
	now time.Time
	// random is nil for seed 0.
	random *rand.Rand
	// speeds makes some classes run far less often than others, differently for
	// each seed. An even choice would almost never leave one actor far behind.
	speeds map[Class]int
	ready  []*task
	timers timers
	serial uint64
}

type task struct {
	run     func()
	speed   int
	process *Process
	// at, serial and index place a timer in the heap. index is -1 elsewhere.
	at     time.Time
	serial uint64
	index  int
}

// New makes a kernel. With seed 0 tasks run in the order they became ready.
func New(start time.Time, seed uint64) *Kernel {
	k := &Kernel{now: start, speeds: map[Class]int{}}
	if seed != 0 {
		k.random = rand.New(rand.NewPCG(seed, 0))
	}
	return k
}

// Now is the virtual time.
func (k *Kernel) Now() time.Time { return k.now }

// Vary returns a seeded number from 0 to most, or most itself for seed 0.
func (k *Kernel) Vary(most int64) int64 {
	if k.random == nil {
		return most
	}
	return k.random.Int64N(most + 1)
}

// Step runs one ready task, and reports whether there was one.
func (k *Kernel) Step() bool {
	if len(k.ready) == 0 {
		return false
	}
	at := k.choose()
	next := k.ready[at]
	k.ready = slices.Delete(k.ready, at, at+1)
	next.run()
	return true
}

func (k *Kernel) choose() (at int) {
	if k.random == nil {
		return 0
	}
	total := 0
	for _, each := range k.ready {
		total += each.speed
	}
	for draw := k.random.IntN(total); draw >= k.ready[at].speed; at++ {
		draw -= k.ready[at].speed
	}
	return at
}

// NextTimer is when the first timer is due, or zero if there is none.
func (k *Kernel) NextTimer() time.Time {
	if len(k.timers) == 0 {
		return time.Time{}
	}
	return k.timers[0].at
}

// Advance sets the clock, to no later than NextTimer, and makes the timers that are due ready.
func (k *Kernel) Advance(to time.Time) {
	k.now = to
	for len(k.timers) > 0 && !k.timers[0].at.After(to) {
		due := k.timers[0]
		heap.Pop(&k.timers)
		k.ready = append(k.ready, due)
	}
}

// speed is drawn when a class is first used.
func (k *Kernel) speed(class Class) int {
	if k.speeds[class] == 0 {
		k.speeds[class] = 1 << (3 * k.Vary(2))
	}
	return k.speeds[class]
}

func (k *Kernel) schedule(process *Process, class Class, delay time.Duration, run func()) *task {
	k.serial++
	added := &task{run: run, speed: k.speed(class), process: process, at: k.now.Add(delay), serial: k.serial, index: -1}
	if delay > 0 {
		heap.Push(&k.timers, added)
	} else {
		k.ready = append(k.ready, added)
	}
	return added
}

// timers is a heap, earliest first.
type timers []*task

func (t timers) Len() int { return len(t) }

func (t timers) Less(i, j int) bool {
	return t[i].at.Before(t[j].at) || (t[i].at.Equal(t[j].at) && t[i].serial < t[j].serial)
}

func (t timers) Swap(i, j int) {
	t[i], t[j] = t[j], t[i]
	t[i].index, t[j].index = i, j
}

func (t *timers) Push(value any) {
	added := value.(*task)
	added.index = len(*t)
	*t = append(*t, added)
}

func (t *timers) Pop() any {
	last := (*t)[len(*t)-1]
	last.index, *t = -1, (*t)[:len(*t)-1]
	return last
}
