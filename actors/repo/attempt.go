package repo

import (
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// strangersShare bounds the part of an attempt spent on sources that only pull
// requests need. Anyone can name those, and they must not starve the states.
const strangersShare = time.Minute

// proceed does whatever is due. It follows every message.
func (h *hunt) proceed(now time.Time) {
	for {
		if !h.attempting {
			if !actors.Due(h.nextAt, now) {
				break
			}
			h.beginAttempt(now)
		}
		h.pending = h.dropUnwanted(h.pending, now)
		if _, held := h.heldUp(now); held {
			break
		}
		if len(h.pending) == 0 || h.strangersYield(now) {
			h.endAttempt(now)
			continue
		}
		h.enqueue(h.pending[0])
		h.pending = h.pending[1:]
	}
	h.cutStalled(now)
}

func (h *hunt) beginAttempt(now time.Time) {
	h.attempts, h.attempting, h.nextAt = h.attempts+1, true, time.Time{}
	h.begun, h.startedAt = h.begun+1, actors.Earliest(h.startedAt, now)
	queued := wire.SetOf[source]()
	for _, l := range h.lanes {
		for _, each := range l.queue {
			queued[each.listed()] = struct{}{}
		}
	}
	h.pending = slices.DeleteFunc(h.sources(), func(next source) bool { return queued.Allows(next) || h.beingFetched(next, now) })
	h.standing.rank(h.pending, now)
	h.pending, h.strangersAt = slices.Concat(
		slices.DeleteFunc(slices.Clone(h.pending), h.stranger),
		slices.DeleteFunc(slices.Clone(h.pending), func(next source) bool { return !h.stranger(next) }),
	), time.Time{}
	h.log.Debug("attempt", "number", h.attempts, "events", len(h.quarries.byID), "sources", len(h.pending))
}

func (h *hunt) stranger(from source) bool { return h.quarries.stateSources[from.url] == 0 }

// strangersYield reports whether to leave the remaining sources to the next attempt.
func (h *hunt) strangersYield(now time.Time) bool {
	if !h.stranger(h.pending[0]) {
		return false
	}
	if h.strangersAt.IsZero() {
		h.strangersAt = now
		return false
	}
	return actors.Due(actors.Earliest(h.nextAt, h.strangersAt.Add(strangersShare)), now)
}

func (h *hunt) endAttempt(now time.Time) {
	pause := actors.Doubled(h.settings.Backoff, h.attempts-1, h.settings.BackoffCap)
	h.attempting, h.nextAt = false, actors.Earliest(h.nextAt, now.Add(pause))
	if anyLacking(h.quarries.byID) {
		h.log.Debug("backing off", "attempts", h.attempts, "pause", h.nextAt.Sub(now))
	}
}

func (h *hunt) sources() (sources []source) {
	seen := map[source]bool{}
	for _, q := range h.quarries.inOrder() {
		for _, url := range q.sources {
			if next := (source{url: url, into: q.into}); !seen[next] {
				sources, seen[next] = append(sources, next), true
			}
		}
	}
	return sources
}

// hasOneSource reports whether sources would list exactly one. It stops at the second.
func (h *hunt) hasOneSource() bool {
	var only source
	for _, q := range h.quarries.byID {
		for _, url := range q.sources {
			next := source{url: url, into: q.into}
			if only.url != "" && next != only {
				return false
			}
			only = next
		}
	}
	return only.url != ""
}

// heldUp reports whether the attempt must wait before its next source, or
// before it ends. If only time can end the wait sooner than a message, until is set.
func (h *hunt) heldUp(now time.Time) (until time.Time, held bool) {
	for _, each := range h.lanes {
		if each.state == asking {
			return time.Time{}, true
		}
	}
	for _, each := range h.lanes {
		if each.fetch == nil {
			continue
		}
		if len(h.pending) == 0 && h.hasOneSource() {
			return time.Time{}, true // there is nobody else to get on with
		}
		if yieldsAt := h.yieldsAt(each.fetch, now); now.Before(yieldsAt) {
			until, held = actors.Earliest(until, yieldsAt), true
		}
	}
	return until, held
}

// yieldsAt is when a fetch stops holding up the attempt. Progress buys it time
// only while it is fetching all that the next source would be asked for.
func (h *hunt) yieldsAt(running *fetch, now time.Time) time.Time {
	covers := true
	if len(h.pending) > 0 {
		covers = running.covers(h.askable(h.pending[0], now))
	} else {
		for _, q := range h.quarries.byID {
			if q.lacking() && !slices.Contains(running.quarries, q.id) {
				covers = false
				break
			}
		}
	}
	if covers && !running.progressAt.IsZero() {
		return running.stallsAt()
	}
	return running.askedAt().Add(patience)
}

// wakeAt is when the hunt next has something to do, unless a message comes first.
func (h *hunt) wakeAt(now time.Time) time.Time {
	next := h.nextAt
	if h.attempting {
		next, _ = h.heldUp(now)
	}
	for _, each := range h.lanes {
		if each.blocked() {
			next = actors.Earliest(next, each.fetch.stallsAt())
		}
	}
	return next
}

func (h *hunt) domains() []nip34.Domain { return slices.Sorted(maps.Keys(h.lanes)) }
