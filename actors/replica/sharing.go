package replica

import (
	"cmp"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

// Sources share the work, so any could hold up the rest, by claiming to have what
// they have and then taking its time. One that dawdles is still asked for its own
// events, but for a while no other waits for it.
const patience, shunning = 2 * time.Second, time.Hour

func (s *source) dawdled(now time.Time) { s.shunnedUntil = now.Add(shunning) }

// waitsFor reports whether work that another source has in hand is left to it. Equals on slow lines still share.
func (s *source) waitsFor(other *source, now time.Time) bool {
	return !now.Before(other.shunnedUntil) || (now.Before(s.shunnedUntil) && other.role >= s.role)
}

// stingy reports whether an answer that was cut short had room for much more.
func stingy(items, bytes int) bool {
	return items < limits.LinkBatchItems/2 && bytes < limits.LinkBatchBytes/2
}

// watch shuns the sources that leave shared work open, and returns when another may have.
func (a *Actor) watch(now time.Time) (wakeAt time.Time) {
	for _, open := range a.calls {
		switch dueAt := open.askedAt.Add(patience); {
		case !open.shared || len(a.sources) == 1:
		case now.Before(dueAt):
			wakeAt = actors.Earliest(wakeAt, dueAt)
		default:
			open.via.dawdled(now)
		}
	}
	return wakeAt
}

func shared(request linkwire.Body) bool {
	switch request.(type) {
	case linkwire.GetProof, linkwire.GetEvents:
		return true
	default:
		return false
	}
}

// measure updates a source's speed and its rank. It passes over small answers, which say more about latency than about bandwidth.
func (a *Actor) measure(s *source, told messages.Told, took time.Duration) {
	const tellingBytes, decay = 4 * limits.KiB, 0.8
	if told.Bytes < tellingBytes {
		return
	}
	s.bytes = s.bytes*decay + float64(told.Bytes)
	s.seconds = s.seconds*decay + max(took, time.Millisecond).Seconds()
	slices.SortStableFunc(a.fastestFirst, func(one, other *source) int { return cmp.Compare(other.speed(), one.speed()) })
}
