package server

import "sync/atomic"

// mostIdleWorkers is enough for the turns and short reads of a busy node.
const mostIdleWorkers = 16

// workers runs work at once, and if it can on a goroutine that has worked before.
// Growing a new one's stack costs a tenth of a small query.
type workers struct {
	// jobs has no buffer, so no work ever waits behind other work.
	jobs      chan func()
	dismissed chan struct{}
	idle      atomic.Int32
}

func newWorkers() *workers {
	return &workers{jobs: make(chan func()), dismissed: make(chan struct{})}
}

func (workers *workers) start(work func()) {
	select {
	case workers.jobs <- work:
	default:
		go workers.serve(work)
	}
}

func (workers *workers) serve(work func()) {
	for ; work != nil; work = workers.next() {
		work()
	}
}

// next returns nil to a goroutine that is not needed.
func (workers *workers) next() (work func()) {
	defer workers.idle.Add(-1)
	if workers.idle.Add(1) <= mostIdleWorkers {
		select {
		case work = <-workers.jobs:
		case <-workers.dismissed:
		}
	}
	return work
}

// dismiss ends the idle goroutines. Later work still runs.
func (workers *workers) dismiss() { close(workers.dismissed) }
