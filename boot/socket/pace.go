package socket

import (
	"container/list"
	"time"

	"graspd/messages/limits"
)

// demand is how much a transfer must move, and how soon, not to be stalled.
type demand struct {
	bytes  int
	within time.Duration
}

var leastDemand = demand{bytes: limits.StallBytes, within: limits.StallTimeout}

// pace watches one transfer that depends on the peer, and tells the budget while it is stalled.
type pace struct {
	account *account
	// watch is nil until moved is first called, so a transfer that never waits costs no timer.
	watch *stallWatch
	// bytes have moved since the watch began.
	bytes int
}

type stallWatch struct {
	timer *time.Timer
	// The budget's mutex guards stopped and place, which is set once the timer has fired.
	stopped bool
	place   *list.Element
}

func (pace *pace) watched() bool { return pace.watch != nil }

// moved notes progress, which may be none, and starts a new watch if the demand is met.
func (pace *pace) moved(bytes int, wanted demand) {
	pace.bytes += bytes
	if pace.watched() && pace.bytes < wanted.bytes {
		return
	}
	pace.stop()
	watch, account := new(stallWatch), pace.account
	watch.timer = time.AfterFunc(wanted.within, func() {
		budget := account.budget
		budget.mutex.Lock()
		defer budget.mutex.Unlock()
		if !watch.stopped {
			watch.place = budget.stalled.PushBack(account)
			budget.balance()
		}
	})
	pace.watch, pace.bytes = watch, 0
}

// stop ends the watch, and any stall.
func (pace *pace) stop() {
	watch := pace.watch
	pace.watch = nil
	if watch == nil || watch.timer.Stop() {
		return
	}
	budget := pace.account.budget
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	watch.stopped = true
	if watch.place != nil {
		budget.stalled.Remove(watch.place) // does nothing if the budget has taken it out
	}
}
