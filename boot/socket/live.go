package socket

import (
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// sharedEventBytes is the size from which a live event counts once, however many sockets hold it.
// A smaller one counts for each of them, since keeping track of its holders would slow every delivery.
const sharedEventBytes = 4 * limits.KiB

// eventCounts counts references to live events. The feed gives every subscriber the same pointer.
type eventCounts map[*wire.Event]int

// add changes an event's count by 1 or -1, and reports whether that was its first reference or its last.
func (counts eventCounts) add(event *wire.Event, change int) (firstOrLast bool) {
	before := counts[event]
	if before+change == 0 {
		delete(counts, event)
		return true
	}
	counts[event] = before + change
	return before == 0
}

// Hold implements actors.Budget.
func (account *account) Hold(events []*wire.Event) {
	account.countLive(events, 1)
	account.budget.check()
}

// Release implements actors.Budget.
func (account *account) Release(events []*wire.Event) { account.countLive(events, -1) }

func (account *account) countLive(events []*wire.Event, change int) {
	account.mutex.Lock()
	defer account.mutex.Unlock()
	if account.writtenOff {
		return
	}
	smallBytes := 0
	for _, event := range events {
		if len(event.JSON) < sharedEventBytes {
			smallBytes += len(event.JSON)
		} else if account.live.add(event, change) {
			account.share(event, change)
		}
	}
	account.shareSmall(int64(change * smallBytes))
}

// shareSmall counts the bytes of events whose holders are not tracked. It needs the account's mutex.
func (account *account) shareSmall(bytes int64) {
	account.smallLiveBytes += bytes
	account.held.Shared += bytes
	account.budget.shared.Add(bytes)
}

// share adds the account to an event's holders, or with -1 takes it out. It needs the account's mutex.
func (account *account) share(event *wire.Event, change int) {
	bytes := int64(change * len(event.JSON))
	account.held.Shared += bytes
	budget := account.budget
	budget.holdersMutex.Lock()
	defer budget.holdersMutex.Unlock()
	if budget.holders.add(event, change) {
		budget.shared.Add(bytes)
	}
}
