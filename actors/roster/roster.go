// Package roster is the actor that decides which relays are peers, and what
// each is asked about. It works that out from the store: piece by piece as
// events are added, and afresh when any is taken away. Since it hears of every
// commit, it also keeps the synced events that wait for an earlier one.
// It must never talk to a relay, nor judge an event.
package roster

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	// recountDelay gathers a burst of removals into one recount.
	recountDelay = 500 * time.Millisecond
	// recountShare keeps recounts to a tenth of the time, however often strangers cause them.
	recountShare = 10
	retryDelay   = 10 * time.Second
	// mostQueued is when a recount is cheaper than catching up.
	mostQueued = 50_000
)

// Actor is the roster actor.
type Actor struct {
	settings *actors.Settings
	events   actors.Events
	log      *slog.Logger

	peers wire.Set[nip34.RelayURL]
	// relayLists is set if any NIP-65 list is stored.
	relayLists bool
	// queued are additions that no plan has seen, and planning is set while one is being made.
	queued   []addition
	planning bool
	// recountAt is when one is due. The next may not be before restedAt.
	recountAt, restedAt time.Time
	parking             parking
	// watcher is whoever awaits a change of announcements.
	watcher *messages.Address
}

// New makes the roster actor.
func New(settings *actors.Settings, events actors.Events, log *slog.Logger) *Actor {
	return &Actor{settings: settings, events: events, log: log, peers: wire.SetOf[nip34.RelayURL]()}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	now := ctx.Now()
	switch message := message.(type) {
	case messages.Changed:
		a.changed(message, now)
		if slices.ContainsFunc(message.Stored, announces) || slices.ContainsFunc(message.Removed, announces) {
			a.tellWatcher(ctx)
		}
		for _, record := range message.Stored {
			a.parking.arrived(record)
		}
	case messages.Park:
		a.parking.add(message.Event, now)
	case messages.Judged:
		if message.Verdict.Prefix != wire.Restricted && message.Verdict.Prefix != wire.Failed {
			a.parking.remove(message.ID)
		} else {
			a.parking.refused(message.ID)
		}
	case messages.AwaitAnnouncements:
		a.watcher = &message.ReplyTo
	case messages.Recount:
		a.tellWatcher(ctx) // a change may have gone untold
		a.recount(now)
	case messages.Restarted:
		a.recountAt = now.Add(retryDelay)
	case Peers:
		maps.Copy(a.peers, wire.SetOf(message.Relays...))
	case Planned:
		a.planned(ctx, message, now)
	}
	a.parking.expire(now)
	for _, event := range a.parking.takeOffers(now) {
		ctx.Send(admission.Judge(event), messages.Submit{Event: event, Origin: stored.FromSync, ReplyTo: ctx.Self()})
	}
	if !ctx.Busy() {
		a.plan(ctx, now)
	}
	if ctx.Busy() {
		ctx.WakeAt(a.parking.wakeAt())
	} else {
		ctx.WakeAt(actors.Earliest(a.recountAt, a.parking.wakeAt()))
	}
}

// Peers hands the peers of a crashed roster to its successor, which must be able to dismiss them.
type Peers struct {
	messages.Outcome
	Relays []nip34.RelayURL
}

// Abandon implements actors.Actor. Parked events are lost, and come again with a later round.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	relays := slices.Sorted(maps.Keys(a.peers))
	if inherited, isPeers := message.(Peers); isPeers {
		relays = append(relays, inherited.Relays...)
	}
	ctx.Send(ctx.Self(), Peers{Relays: relays})
	a.tellWatcher(ctx)
}

func announces(record stored.Record) bool { return record.Event.Kind == wire.KindAnnouncement }

func (a *Actor) tellWatcher(ctx actors.Context) {
	if a.watcher != nil {
		ctx.Send(*a.watcher, messages.Done{})
		a.watcher = nil
	}
}

func (a *Actor) recount(at time.Time) {
	if at.Before(a.restedAt) {
		at = a.restedAt
	}
	a.recountAt = actors.Earliest(a.recountAt, at)
}

func (a *Actor) plan(ctx actors.Context, now time.Time) {
	settings, events, added, whole := a.settings, a.events, a.queued, actors.Due(a.recountAt, now)
	if a.planning = whole || len(added) > 0; !a.planning {
		return
	}
	// Additions outlive a recount, which would not have their identifiers looked at afresh.
	if whole {
		a.recountAt = time.Time{}
		ctx.Go(func() messages.Message { return planAll(settings, events, now) })
	} else {
		a.queued = nil
		ctx.Go(func() messages.Message { return planAdded(settings, events, added, now) })
	}
}

func (a *Actor) planned(ctx actors.Context, plan Planned, now time.Time) {
	if plan.Err != nil {
		a.log.Warn("could not work out the node's peers", "error", plan.Err)
		a.recount(now.Add(retryDelay))
		return
	}
	// When there are too many, those that matter to the most repositories, then threads, are kept.
	slices.SortFunc(plan.Duties, func(x, y Duty) int {
		return cmp.Or(cmp.Compare(y.Weight, x.Weight), cmp.Compare(len(y.Topics), len(x.Topics)), cmp.Compare(x.Relay, y.Relay))
	})
	if plan.Whole {
		a.relayLists, a.restedAt = a.relayLists || plan.RelayLists, now.Add(recountShare*now.Sub(plan.BeganAt))
		a.reassign(ctx, plan.Duties[:min(len(plan.Duties), limits.Peers)])
		return
	}
	if plan.Incomplete {
		a.recount(now.Add(recountDelay))
	}
	for _, duty := range plan.Duties {
		if a.peers.Allows(duty.Relay) || len(a.peers) < limits.Peers {
			a.peers[duty.Relay] = struct{}{}
			ctx.Send(messages.Peer(duty.Relay), messages.Assign{Topics: duty.Topics})
		} else if duty.Weight > 0 {
			a.recount(now.Add(retryDelay))
		}
	}
}

func (a *Actor) reassign(ctx actors.Context, duties []Duty) {
	kept := wire.SetOf[nip34.RelayURL]()
	for _, duty := range duties {
		kept[duty.Relay], a.peers[duty.Relay] = struct{}{}, struct{}{}
		ctx.Send(messages.Peer(duty.Relay), messages.Reassign{Topics: duty.Topics})
	}
	for _, relay := range slices.Sorted(maps.Keys(a.peers)) {
		if !kept.Allows(relay) {
			ctx.Send(messages.Peer(relay), messages.Reassign{})
			delete(a.peers, relay)
		}
	}
}
