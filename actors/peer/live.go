package peer

import (
	"cmp"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

const (
	// overlap keeps a replaced subscription open until what was on its way has come.
	overlap = 150 * time.Millisecond
	// envelopeBytes is room for all of a REQ but its filters' values.
	envelopeBytes = 256
)

// live is the subscriptions that bring new events.
type live struct {
	subscriptions []*subscription
	// outdated is set if they may not cover the topics, and broken if events may have been missed meanwhile.
	outdated, broken  bool
	failures          int
	failedAt, retryAt time.Time
	// evicted is set if one had to make way for another request. Filling that gap
	// may cause the next, so evictions counts those in a row.
	evicted   bool
	evictions int
	evictedAt time.Time
}

type subscription struct {
	id      wire.SubscriptionID
	filters []wire.Filter
	// frame is the REQ without its id, by which an unchanged one is recognised.
	frame string
	wide  bool
	// answerBy is set until EOSE.
	answerBy time.Time
	// superseded ones are closed at closeAt, which is set once their successors have answered.
	superseded bool
	closeAt    time.Time
}

func (sub *subscription) matches(event *wire.Event) bool {
	return slices.ContainsFunc(sub.filters, func(filter wire.Filter) bool { return filter.Matches(event) })
}

func (l *live) find(id wire.SubscriptionID) *subscription {
	if at := slices.IndexFunc(l.subscriptions, func(sub *subscription) bool { return sub.id == id }); at >= 0 {
		return l.subscriptions[at]
	}
	return nil
}

func (l *live) unanswered() []*subscription {
	return slices.DeleteFunc(slices.Clone(l.subscriptions), func(sub *subscription) bool { return sub.answerBy.IsZero() })
}

// settled reports whether no change of subscriptions is under way.
func (l *live) settled() bool {
	return !slices.ContainsFunc(l.subscriptions, func(sub *subscription) bool { return sub.superseded || !sub.answerBy.IsZero() })
}

// linger starts the overlap, once every new subscription has answered.
func (l *live) linger(now time.Time) {
	if len(l.unanswered()) > 0 {
		return
	}
	for _, sub := range l.subscriptions {
		if sub.superseded && sub.closeAt.IsZero() {
			sub.closeAt = now.Add(overlap)
		}
	}
}

func (s *session) unsubscribe(test func(*subscription) bool) {
	s.live.subscriptions = slices.DeleteFunc(s.live.subscriptions, func(sub *subscription) bool {
		ended := test(sub)
		if ended {
			s.upstream.Send(wire.Unsubscribe{ID: sub.id})
		}
		return ended
	})
}

func (s *session) closeSuperseded(now time.Time) {
	s.unsubscribe(func(sub *subscription) bool { return actors.Due(sub.closeAt, now) })
}

// makeRoom frees a slot if it must, at the price of a gap that a later round fills.
func (s *session) makeRoom(used int) {
	full := func() bool { return len(s.live.subscriptions)+used >= s.slots }
	if full() {
		s.live.evicted = s.live.evicted || len(s.live.subscriptions) > 0
		s.unsubscribe(func(sub *subscription) bool { return sub.superseded })
	}
	if full() {
		s.unsubscribe(func(*subscription) bool { return true })
		s.live.outdated = true
	}
}

// follow brings the subscriptions into line with the topics, touching only those that change.
func (a *Actor) follow(now time.Time) {
	s := a.session
	if !s.live.outdated || now.Before(s.live.retryAt) {
		return
	}
	// With one slot, the history has it first. That is a gap, unless all is being followed anyway.
	if s.slots == 1 && (s.job != nil || a.nextTask(now) >= 0) {
		s.live.evicted = s.live.evicted || !slices.ContainsFunc(s.live.subscriptions, func(sub *subscription) bool { return sub.wide })
		return
	}
	wanted := a.wantedSubscriptions()
	for _, sub := range s.live.subscriptions {
		at := slices.IndexFunc(wanted, func(other *subscription) bool { return other.frame == sub.frame })
		if sub.superseded = at < 0; !sub.superseded {
			wanted = slices.Delete(wanted, at, at+1)
		}
	}
	for _, sub := range wanted {
		s.makeRoom(s.jobSlots())
		sub.id, sub.answerBy = s.newID(), now.Add(patience)
		s.live.subscriptions = append(s.live.subscriptions, sub)
		s.upstream.Send(wire.Subscribe{ID: sub.id, Filters: sub.filters})
	}
	if s.live.linger(now); s.live.broken {
		s.roundAt = now
	}
	if s.live.evicted {
		if now.Sub(s.live.evictedAt) > 2*gappyRoundInterval {
			s.live.evictions = 0
		}
		s.gapAt = actors.Earliest(s.gapAt, now.Add(actors.Doubled(a.settings.Sync.Backoff, s.live.evictions, gappyRoundInterval)))
		s.live.evictions, s.live.evictedAt = s.live.evictions+1, now
	}
	s.live.outdated, s.live.broken, s.live.evicted, s.live.retryAt = false, false, false, time.Time{}
}

// wantedSubscriptions packs the topics into as few as the relay's limits allow.
// If those are too many, one wide subscription stands in for them all.
func (a *Actor) wantedSubscriptions() (wanted []*subscription) {
	s := a.session
	most, mostFilters := max(min(limits.LiveSubscriptions, s.slots-1), 1), cmp.Or(s.info.MaxFilters, usualFilters)
	if !a.topics.exceed(most * s.frameBytes) {
		size := 0
		for _, filter := range filtersFor(a.topics.list, s.info, s.frameBytes-envelopeBytes) {
			filter.Limit = new(0)
			encoded, _ := filter.MarshalJSON() // it cannot fail
			if size += len(encoded) + 1; wanted == nil || size > s.frameBytes-envelopeBytes/4 || len(wanted[len(wanted)-1].filters) == mostFilters {
				wanted, size = append(wanted, &subscription{}), len(encoded)
			}
			last := wanted[len(wanted)-1]
			last.filters, last.frame = append(last.filters, filter), last.frame+string(encoded)
		}
		if len(wanted) <= most {
			return wanted
		}
	}
	filter := wideFilter(s.info)
	filter.Limit = new(0)
	return []*subscription{{filters: []wire.Filter{filter}, frame: "wide", wide: true}}
}

// liveEnded replaces a subscription that the relay has ended or refused.
func (a *Actor) liveEnded(ended *subscription, blameless bool, now time.Time) {
	s := a.session
	s.unsubscribe(func(sub *subscription) bool { return sub == ended })
	if s.live.linger(now); ended.superseded {
		return
	}
	s.live.outdated, s.live.broken = true, true
	if blameless {
		return
	}
	if !ended.answerBy.IsZero() && len(ended.frame) > 2*leastFrameBytes {
		s.frameBytes = max(len(ended.frame)/2, 2*leastFrameBytes) // its size may be the reason
	}
	if now.Sub(s.live.failedAt) > 2*a.backoff(s.live.failures)+steady {
		s.live.failures = 0
	}
	s.live.retryAt = now.Add(a.backoff(s.live.failures))
	s.live.failures, s.live.failedAt = s.live.failures+1, now
}

// liveUnanswered takes silence for a cap on subscriptions if others are open.
// If none are, the relay may just not send EOSE when it has nothing to send.
func (a *Actor) liveUnanswered(silent *subscription, now time.Time) {
	s := a.session
	if others := len(s.live.subscriptions) - len(s.live.unanswered()) + s.jobSlots(); others > 0 {
		s.capSlots(others, now)
		a.liveEnded(silent, true, now)
		return
	}
	silent.answerBy = time.Time{}
	s.live.linger(now)
}
