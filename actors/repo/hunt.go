package repo

import (
	"cmp"
	"log/slog"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// hunt looks on other servers for what one identifier's held events lack. It
// makes attempts, with growing pauses between them; an attempt asks each source
// in turn. What it has to say to domains is left in letters.
type hunt struct {
	identifier nip34.Identifier
	settings   *actors.Settings
	standing   *Standing
	log        *slog.Logger

	quarries quarries
	// found is what fetches have brought since the current step began, and so
	// may be missing from its survey.
	found []discovery
	// attempts counts those begun since the last news. nextAt is when the next
	// begins; during an attempt it is set only by news.
	attempts   int
	nextAt     time.Time
	attempting bool
	// pending are the sources that the current attempt has yet to ask.
	pending []source
	// strangersAt is when it got past the sources of states.
	strangersAt time.Time
	lanes       map[nip34.Domain]*lane
	letters     []messages.Letter

	// begun counts every attempt, and the rest describe the hunt when it is completed.
	begun            int
	startedAt        time.Time
	fetches, objects int
}

// source is a URL and the repository that takes what it gives.
type source struct {
	url  nip34.SourceURL
	into nip34.Repository
	// detour is zero unless a redirect named the URL.
	detour detour
}

// detour is how a source that an event lists led to another domain.
type detour struct {
	from      nip34.SourceURL
	redirects int
	startedAt time.Time
}

// listed is the source as quarries know it.
func (s source) listed() source { return source{url: cmp.Or(s.detour.from, s.url), into: s.into} }

type discovery struct {
	into    nip34.Repository
	objects wire.Set[nip34.ObjectID]
}

func newHunt(identifier nip34.Identifier, settings *actors.Settings, standing *Standing, log *slog.Logger) *hunt {
	return &hunt{identifier: identifier, settings: settings, standing: standing, log: log, quarries: newQuarries(), lanes: map[nip34.Domain]*lane{}}
}

// delay is the wait before an event's first attempt.
func delay(settings *actors.Settings, origin stored.Origin) time.Duration {
	if origin == stored.FromSync {
		return settings.SyncDelay
	}
	return settings.UserDelay
}

// looking notes that a step has begun, whose findings will come to track.
func (h *hunt) looking() { h.found = nil }

// track replaces what the hunt is for, among the events that a step has selected
// or, if that is nil, among all. It reports whether any of those was or is hunted.
func (h *hunt) track(next []quarry, selected *selection, now time.Time) (changed bool) {
	previous := h.quarries.removeSelected(selected)
	for _, q := range next {
		h.quarries.add(&q)
		if before := previous[q.id]; before != nil && before.sameStay(q) {
			q.asked = before.asked
		} else {
			h.prod(q.firstAttemptAt)
		}
	}
	for _, each := range h.found {
		h.subtract(each)
	}
	h.withdrawUnwanted(now)
	changed = len(previous)+len(next) > 0
	if !h.quarries.empty() {
		return changed
	}
	if h.objects > 0 && !anyLacking(previous) {
		h.log.Info("hunt completed", "fetches", h.fetches, "found", h.objects, "took", now.Sub(h.startedAt).Round(time.Millisecond))
	}
	h.attempts, h.nextAt, h.attempting, h.pending = 0, time.Time{}, false, nil
	h.startedAt, h.fetches, h.objects = time.Time{}, 0, 0
	return changed
}

// quarry returns the one with this id, or the zero quarry.
func (h *hunt) quarry(id wire.ID) quarry {
	if found := h.quarries.byID[id]; found != nil {
		return *found
	}
	return quarry{}
}

func (h *hunt) subtract(found discovery) {
	for _, q := range h.quarries.byRepository[found.into] {
		q.wants = slices.DeleteFunc(q.wants, func(want messages.Want) bool { return found.objects.Allows(want.Object) })
	}
}

// prod is a fresh start: the pauses begin again, and the next attempt is no later than this.
func (h *hunt) prod(moment time.Time) {
	if !h.quarries.empty() {
		h.attempts, h.nextAt = 0, actors.Earliest(h.nextAt, moment)
	}
}

// defers reports whether an event must not expire yet: a fetch for it is under
// way, or its hunt has begun and one of its sources has not had a first turn.
func (h *hunt) defers(q quarry, now time.Time) bool {
	if len(h.found) > 0 {
		return true // no survey has seen what a fetch just brought
	}
	for _, each := range h.lanes {
		if each.fetch != nil && slices.Contains(each.fetch.quarries, q.id) {
			return true
		}
	}
	if tracked := h.quarry(q.id); tracked.sameStay(q) {
		q.asked = tracked.asked
	}
	return len(q.wants) > 0 && actors.Due(q.firstAttemptAt, now) &&
		slices.ContainsFunc(q.sources, func(url nip34.SourceURL) bool { return !slices.Contains(q.asked, url) })
}

// askable lists the quarries that a source should be asked for now. An overdue
// one is asked for only once, or overlapping fetches could keep it forever.
func (h *hunt) askable(from source, now time.Time) (quarries []*quarry) {
	from = from.listed()
	for _, q := range h.quarries.byRepository[from.into] {
		spent := actors.Due(q.expiresAt, now) && slices.Contains(q.asked, from.url)
		if q.lacking() && slices.Contains(q.sources, from.url) && !spent {
			quarries = append(quarries, q)
		}
	}
	return quarries
}

// dropUnwanted removes the sources that no event needs from the front of a queue. Those further back
// wait until they come to the front, so that no message costs as much as the queue is long.
func (h *hunt) dropUnwanted(queue []source, now time.Time) []source {
	for len(queue) > 0 && len(h.askable(queue[0], now)) == 0 {
		queue = queue[1:]
	}
	return queue
}

func (h *hunt) send(domain nip34.Domain, message messages.Message) {
	h.letters = append(h.letters, messages.Letter{To: messages.Domain(domain), Message: message})
}

func (h *hunt) takeLetters() (letters []messages.Letter) {
	letters, h.letters = h.letters, nil
	return letters
}

func (h *hunt) idle() bool { return h.quarries.empty() && len(h.lanes) == 0 }
