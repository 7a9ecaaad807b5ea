package replica

import (
	"cmp"
	"slices"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	deliveryEvents = 512
	// The longest pauses before an event is fetched again: if all it needs is
	// time, and if something else has to change. A hold that expired is renewed so.
	awaitedPause, refusedPause = time.Minute, time.Hour
)

// delivery is one batch of events, from the request to the last verdict.
type delivery struct {
	from *source
	// open are those submitted and not yet judged.
	open map[wire.ID]*wire.Event
}

// fetch asks a source for the events that are due, and returns when more will be.
func (a *Actor) fetch(ctx actors.Context, s *source) time.Time {
	now := ctx.Now()
	for s.deliveries < deliverySlots {
		if readyAt := s.pace.Wait(now); !readyAt.IsZero() {
			return readyAt
		}
		job := &delivery{from: s, open: map[wire.ID]*wire.Event{}}
		var ids []wire.ID
		for len(ids) < deliveryEvents {
			id, due := s.lacks.due.take(now)
			if !due {
				break
			}
			if other := a.fetching[id]; other != nil && (other.open[id] != nil || s.waitsFor(other.from, now)) {
				s.lacks.due.putBack(id, now.Add(time.Second)) // by when it is most likely served
			} else {
				ids, a.fetching[id] = append(ids, id), job
			}
		}
		if len(ids) == 0 {
			return s.lacks.due.next()
		}
		s.deliveries++
		s.pace.Spend(len(ids), now)
		a.ask(ctx, s, linkwire.GetEvents{IDs: ids}, func(ctx actors.Context, answer linkwire.Body) { a.delivered(ctx, job, ids, answer) })
	}
	return time.Time{}
}

func (a *Actor) delivered(ctx actors.Context, job *delivery, asked []wire.ID, answer linkwire.Body) {
	s, now := job.from, ctx.Now()
	batch, _ := answer.(linkwire.Events)
	covered := asked[:min(max(batch.Covered, 0), len(asked))]
	// Each event proves itself, so the good ones are taken even beside a forgery.
	unsent := wire.SetOf(covered...)
	events := slices.DeleteFunc(slices.Clone(batch.Events), func(event linkwire.Event) bool {
		if event.Verified == nil {
			return true
		}
		_, wanted := unsent[event.Verified.ID]
		delete(unsent, event.Verified.ID)
		return !wanted
	})
	switch fault, refused := answer.(linkwire.Fault); {
	case refused:
		s.refused(fault, now)
	case len(events) < len(batch.Events) || len(covered) == 0:
		s.lied("a batch has events that are forged or were not asked for, or covers none", now)
	case len(events) > 0:
		s.answeredWell()
	}
	if len(covered) > 0 && len(covered) < len(asked) && stingy(len(covered), sizeOf(events, linkwire.EventBytes)) {
		s.dawdled(now)
	}
	slices.SortFunc(events, likelyOrder)
	for _, event := range events {
		if other := a.fetching[event.Verified.ID]; other != nil && other.open[event.Verified.ID] != nil {
			continue // another source was asked too, and came first
		}
		if refusal, refused := a.screen(s, event.Verified); refused {
			s.lacks.tried(event.Verified.ID, lack{refused: true, reason: refusal.String()}, now, refusedPause)
		} else {
			a.fetching[event.Verified.ID], job.open[event.Verified.ID] = job, event.Verified
			submit(ctx, s, event.Verified, endorsementOf(event))
		}
	}
	for _, id := range asked {
		if _, withheld := unsent[id]; withheld {
			s.lacks.tried(id, lack{refused: true, reason: "the peer's revision has it, but the peer did not send it"}, now, refusedPause)
		}
		if job.open[id] == nil {
			s.lacks.due.putBack(id, now)
			if a.fetching[id] == job {
				delete(a.fetching, id)
			}
		}
	}
	job.settle()
}

func sizeOf[T any](items []T, size func(T) int) (bytes int) {
	for _, item := range items {
		bytes += size(item)
	}
	return bytes
}

// likelyOrder puts an event after those that it may depend on.
func likelyOrder(one, other linkwire.Event) int {
	rank := func(event linkwire.Event) int {
		if event.Verified.Kind == wire.KindAnnouncement {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(rank(one), rank(other)), one.Verified.Compare(other.Verified))
}

// screen applies the source's role, and the limit that a websocket would.
func (a *Actor) screen(s *source, event *wire.Event) (refusal wire.Verdict, refused bool) {
	switch {
	case !s.role.Sends(event.Kind):
		return wire.Refuse(wire.Restricted, "the peer is a %s here, and may not send events of kind %d", s.role, event.Kind), true
	case len(event.JSON) > a.settings.MaxEventBytes:
		return wire.Refuse(wire.Invalid, "the event has %d bytes, and --max-event-bytes is %d", len(event.JSON), a.settings.MaxEventBytes), true
	default:
		return refusal, false
	}
}

func endorsementOf(event linkwire.Event) messages.Endorsement {
	return messages.Endorsement{Hosted: event.Hosted, Replaces: event.Replaces}
}

// submit passes on the source's word only if its role is maintainer or owner.
func submit(ctx actors.Context, s *source, event *wire.Event, word messages.Endorsement) {
	offer := messages.Submit{Event: event, Origin: stored.FromLink, ReplyTo: ctx.Self()}
	if s.role >= linked.Maintainer {
		offer.Endorsed = &word
	}
	ctx.Send(admission.Judge(event), offer)
}

func (a *Actor) judged(judged messages.Judged, now time.Time) {
	job := a.fetching[judged.ID]
	if job == nil || job.open[judged.ID] == nil {
		return // a farewell's, or a predecessor's
	}
	event := job.open[judged.ID]
	s, verdict, identifiers := job.from, judged.Verdict, nip34.Identifiers(event)
	delete(a.fetching, judged.ID)
	delete(job.open, judged.ID)
	job.settle()
	outcome, pause := lack{refused: true, reason: verdict.String()}, refusedPause
	switch {
	case verdict == wire.Served || verdict == wire.Held || verdict == wire.Repeated:
		outcome, pause = lack{reason: "it has been taken, and is waiting to be released"}, awaitedPause
		for _, identifier := range identifiers {
			s.wants.hurry(needsOf(identifier), now)
		}
	case verdict.Prefix == wire.RateLimited || verdict.Prefix == wire.Failed:
		pause = awaitedPause
	case verdict.Prefix == wire.Duplicate && event.Kind == wire.KindAnnouncement:
		pause = awaitedPause // the newer version may be held, and need a second offer to be served
	case verdict.Prefix == wire.Restricted:
		outcome.waitsFor = identifiers
	}
	s.lacks.tried(judged.ID, outcome, now, pause)
}

// settle frees the slot after the last verdict, which is what keeps a source from outrunning the disk.
func (job *delivery) settle() {
	if len(job.open) == 0 {
		job.from.deliveries--
	}
}
