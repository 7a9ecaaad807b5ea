package repo

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// patience is how long a source may show no progress before the next is asked.
const patience = 5 * time.Second

// lane is the hunt's dealings with one domain. It outlasts the attempt that opened it.
type lane struct {
	state laneState
	// queue are the sources there that wait for a turn.
	queue []source
	fetch *fetch
}

type laneState uint8

const (
	// asking lanes will hear at once whether there is a turn.
	asking laneState = iota
	inMailbox
	fetching
)

type fetch struct {
	source   source
	quarries []wire.ID
	// progressAt is zero until there is some.
	startedAt, progressAt time.Time
	withdrawn             bool
}

func (f *fetch) stallsAt() time.Time { return cmp.Or(f.progressAt, f.startedAt).Add(patience) }

// askedAt is when the listed source was asked, so that redirects buy no time.
func (f *fetch) askedAt() time.Time { return cmp.Or(f.source.detour.startedAt, f.startedAt) }

func (f *fetch) covers(quarries []*quarry) bool {
	return !slices.ContainsFunc(quarries, func(q *quarry) bool { return !slices.Contains(f.quarries, q.id) })
}

// blocked reports whether another URL waits for the domain's one fetch for this identifier.
func (l *lane) blocked() bool {
	return l.fetch != nil && !l.fetch.withdrawn &&
		slices.ContainsFunc(l.queue, func(next source) bool { return next.url != l.fetch.source.url })
}

// underWay reports whether asking a source again would add nothing.
func (h *hunt) underWay(from source, now time.Time) bool {
	for _, l := range h.lanes {
		if slices.ContainsFunc(l.queue, func(queued source) bool { return queued.listed() == from }) {
			return true
		}
	}
	return h.beingFetched(from, now)
}

// beingFetched reports whether a source is being asked for all that it could be.
func (h *hunt) beingFetched(from source, now time.Time) bool {
	for _, l := range h.lanes {
		if l.fetch != nil && l.fetch.source.listed() == from && l.fetch.covers(h.askable(from, now)) {
			return true
		}
	}
	return false
}

// fetchingInto returns the repository that the fetch from a domain is for, if there is one.
func (h *hunt) fetchingInto(domain nip34.Domain) (into nip34.Repository, fetching bool) {
	if l := h.lanes[domain]; l != nil && l.fetch != nil {
		return l.fetch.source.into, true
	}
	return into, false
}

// enqueue has sources, which are all at one domain, wait for their turns there.
func (h *hunt) enqueue(sources ...source) {
	domain := sources[0].url.Domain()
	if l := h.lanes[domain]; l != nil {
		l.queue = append(l.queue, sources...)
		return
	}
	h.lanes[domain] = &lane{state: asking, queue: sources}
	h.send(domain, messages.AskTurn{Identifier: h.identifier})
}

func (h *hunt) queued(domain nip34.Domain) {
	if l := h.lanes[domain]; l != nil && l.state == asking {
		l.state = inMailbox
	}
}

func (h *hunt) dismissed(domain nip34.Domain) { delete(h.lanes, domain) }

// takeTurn fetches from the domain's next source, with the wants as they are now.
func (h *hunt) takeTurn(domain nip34.Domain, now time.Time) {
	l := h.lanes[domain]
	if l != nil && l.state != fetching {
		l.queue = h.dropUnwanted(l.queue, now)
		if len(l.queue) > 0 {
			h.startFetch(domain, l, now)
			return
		}
		delete(h.lanes, domain)
	}
	h.send(domain, messages.Pass{Identifier: h.identifier})
}

func (h *hunt) startFetch(domain nip34.Domain, l *lane, now time.Time) {
	from := l.queue[0]
	l.state, l.queue, l.fetch = fetching, l.queue[1:], &fetch{source: from, startedAt: now}
	request := messages.Fetch{Source: from.url, Into: from.into}
	wanted := wire.SetOf[nip34.ObjectID]()
	for _, q := range h.askable(from, now) {
		l.fetch.quarries = append(l.fetch.quarries, q.id)
		for _, want := range q.wants {
			if !wanted.Allows(want.Object) {
				request.Wants, wanted[want.Object] = append(request.Wants, want), struct{}{}
			}
		}
	}
	h.fetches++
	h.send(domain, request)
	h.log.Debug("fetching", "source", from.url, "wants", len(request.Wants))
}

// running returns the lane whose fetch is from this URL, or nil.
func (h *hunt) running(url nip34.SourceURL) *lane {
	if l := h.lanes[url.Domain()]; l != nil && l.fetch != nil && l.fetch.source.url == url {
		return l
	}
	return nil
}

func (h *hunt) progressed(url nip34.SourceURL, now time.Time) {
	if l := h.running(url); l != nil {
		l.fetch.progressAt = now
	}
}

func (h *hunt) fetched(url nip34.SourceURL, result messages.FetchResult, now time.Time) {
	l := h.running(url)
	if l == nil {
		return
	}
	if len(result.Found) > 0 {
		found := discovery{into: l.fetch.source.into, objects: wire.SetOf(result.Found...)}
		h.found, h.objects = append(h.found, found), h.objects+len(result.Found)
		h.subtract(found)
	}
	delete(h.lanes, url.Domain())
	switch {
	case result.MovedTo == "":
		h.conclude(l.fetch, result, now)
	case l.fetch.source.detour.redirects == limits.FetchRedirects:
		h.conclude(l.fetch, refusedFetch(fmt.Sprintf("more than %d redirects", limits.FetchRedirects)), now)
	case h.settings.Site.IsClone(string(result.MovedTo)):
		h.conclude(l.fetch, refusedFetch("redirected to this node"), now)
	default:
		h.follow(l.fetch, result.MovedTo, now)
	}
	if waiting := h.dropUnwanted(l.queue, now); len(waiting) > 0 {
		h.enqueue(waiting...)
	}
}

func refusedFetch(detail string) messages.FetchResult {
	return messages.FetchResult{Failure: messages.FetchRefused, Detail: detail}
}

// follow takes a redirected fetch to its new domain, where it needs a turn like any other.
func (h *hunt) follow(ended *fetch, to nip34.SourceURL, now time.Time) {
	from := ended.source
	moved := source{url: to, into: from.into, detour: detour{
		from: from.listed().url, redirects: from.detour.redirects + 1, startedAt: ended.askedAt(),
	}}
	h.log.Debug("redirected", "source", from.url, "to", to)
	if len(h.askable(moved, now)) > 0 && !h.underWay(from.listed(), now) {
		h.enqueue(moved)
	}
}

// conclude notes that a source has had its chance, and how it answered.
func (h *hunt) conclude(ended *fetch, result messages.FetchResult, now time.Time) {
	url, listed := ended.source.url, ended.source.listed().url
	for _, id := range ended.quarries {
		if q := h.quarries.byID[id]; q != nil && !slices.Contains(q.asked, listed) {
			q.asked = append(q.asked, listed)
		}
	}
	if ended.withdrawn && result.Failure == messages.FetchAborted {
		// Being cut off says nothing against a source, unless it had stalled.
		if actors.Due(ended.stallsAt(), now) {
			h.standing.record(listed, messages.FetchResult{Failure: messages.FetchUnreachable}, now)
		}
	} else if h.standing.record(listed, result, now); result.Failure != "" {
		h.log.Warn("fetch failed", "source", url, "failure", result.Failure, "detail", result.Detail)
	}
}

// withdrawUnwanted leaves the mailboxes, and cancels the fetches, that no event needs any more.
func (h *hunt) withdrawUnwanted(now time.Time) {
	for _, domain := range h.domains() {
		l := h.lanes[domain]
		l.queue = h.dropUnwanted(l.queue, now)
		switch {
		case l.fetch == nil && len(l.queue) == 0:
			delete(h.lanes, domain)
			h.send(domain, messages.Withdraw{Identifier: h.identifier})
		case l.fetch != nil && !slices.ContainsFunc(l.fetch.quarries, func(id wire.ID) bool { return len(h.quarry(id).wants) > 0 }):
			h.cancel(domain, l.fetch)
		}
	}
}

// cutStalled cancels stalled fetches that keep another source on the same domain waiting.
func (h *hunt) cutStalled(now time.Time) {
	for _, domain := range h.domains() {
		if l := h.lanes[domain]; l.blocked() && actors.Due(l.fetch.stallsAt(), now) {
			h.cancel(domain, l.fetch)
		}
	}
}

func (h *hunt) cancel(domain nip34.Domain, running *fetch) {
	if !running.withdrawn {
		running.withdrawn = true
		h.send(domain, messages.Withdraw{Identifier: h.identifier})
	}
}
