package peer

import (
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// recheckInterval is how often awaited events are looked up. With the default
// expiry, a newest state whose objects never come is then held again each hour.
const recheckInterval = 5 * time.Minute

// downloads are the events that have come from the relay and are not settled yet.
type downloads struct {
	// judging await a verdict, and keep their credit until then.
	judging map[wire.ID][]download
	// awaited are held, expired a short while ago, or refused for a passing reason.
	awaited   wire.Set[wire.ID]
	recheckAt time.Time
	// undelivered were listed and not delivered, and paging for them has been tried. That
	// is this relay's failing, so it must not keep them from being taken from another.
	undelivered wire.Set[wire.ID]
}

type download struct {
	messages.Heard
	// job is nil for a live event.
	job *job
}

func (a *Actor) download(ctx actors.Context, frame messages.Heard, fromJob *job) {
	if fromJob != nil {
		fromJob.judging++
	}
	if a.downloads.judging == nil {
		a.downloads.judging = map[wire.ID][]download{}
	}
	id := frame.Event.ID
	a.downloads.judging[id] = append(a.downloads.judging[id], download{Heard: frame, job: fromJob})
	// An event that matches several subscriptions is judged once.
	if len(a.downloads.judging[id]) == 1 {
		ctx.Send(admission.Judge(frame.Event), messages.Submit{Event: frame.Event, Origin: stored.FromSync, ReplyTo: ctx.Self()})
	}
}

func (a *Actor) judged(ctx actors.Context, judged messages.Judged, now time.Time) {
	copies := a.downloads.judging[judged.ID]
	if len(copies) == 0 {
		return
	}
	delete(a.downloads.judging, judged.ID)
	for _, each := range copies {
		if each.job != nil {
			each.job.judging--
		}
		if a.current(each.Call) {
			a.session.upstream.Grant(each.Credit)
		}
	}
	switch event, verdict := copies[0].Event, judged.Verdict; {
	case verdict == wire.Served:
	case verdict == wire.Repeated && admission.Judge(event) == messages.Release: // only git's events are ever held
	case verdict == wire.Held || verdict == wire.Repeated || verdict.Prefix == wire.Failed || verdict.Prefix == wire.RateLimited:
		a.refusals.forget(event.ID)
		a.downloads.await([]wire.ID{event.ID}, now)
	case verdict.Prefix == wire.Invalid && event.CreatedAt > wire.TimestampOf(now):
		a.refusals.record(event.ID, false, actors.Earliest(event.CreatedAt.Time(), now.Add(limits.RefusedAge)))
	case verdict == wire.Declined:
		a.downloads.await([]wire.ID{event.ID}, now) // it expired here, and the store knows for how long that counts
	default:
		unrelated := verdict.Prefix == wire.Restricted
		a.refusals.record(event.ID, unrelated, now.Add(limits.RefusedAge))
		// Most announcements on a relay are simply for other nodes, and would crowd out the rest.
		// So would requests to vanish, which name no event to wait for.
		if unrelated && event.Kind != wire.KindVanish &&
			(event.Kind != wire.KindAnnouncement || a.topics.has(messages.SubjectIdentifier, event.Value("d"))) {
			ctx.Send(messages.Roster, messages.Park{Event: event})
		}
	}
}

func (d *downloads) await(ids []wire.ID, now time.Time) {
	for _, id := range ids[:min(len(ids), limits.AwaitedEvents-len(d.awaited))] {
		if d.awaited == nil {
			d.awaited = wire.SetOf[wire.ID]()
		}
		d.awaited[id], d.recheckAt = struct{}{}, actors.Earliest(d.recheckAt, now.Add(recheckInterval))
	}
}

func (d *downloads) despair(ids []wire.ID) {
	if d.undelivered == nil || len(d.undelivered)+len(ids) > limits.UndeliveredEvents {
		d.undelivered = wire.SetOf[wire.ID]()
	}
	maps.Copy(d.undelivered, wire.SetOf(ids...))
}

// hopeless reports whether paging has been tried for all of these.
func (d *downloads) hopeless(ids wire.Set[wire.ID]) bool {
	for id := range ids {
		if _, tried := d.undelivered[id]; !tried {
			return false
		}
	}
	return true
}

// due hands over the awaited ids if it is time to look at them again.
func (d *downloads) due(now time.Time) (ids []wire.ID) {
	if actors.Due(d.recheckAt, now) {
		ids = slices.SortedFunc(maps.Keys(d.awaited), wire.ID.Compare)
		d.awaited, d.recheckAt = nil, time.Time{}
	}
	return ids
}
