// Package replica is the actor that copies what linked nodes serve. It learns by
// Merkle proofs which events each has, fetches those that this node lacks, and
// then their objects. It must never write a thing that it has not verified, nor
// go round the actors that judge every other arrival.
package replica

import (
	"log/slog"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Ports are what the replica actor needs from the world.
type Ports struct {
	Events actors.Events
	Git    actors.Git
	Packs  actors.Packs
}

// Actor is the replica actor.
type Actor struct {
	settings *actors.Settings
	ports    Ports
	log      *slog.Logger

	// sources are in the order of the settings. fastestFirst has them by speed.
	sources, fastestFirst []*source
	// own is nil until the notary has been heard from.
	own *messages.Revised
	// asked is set once it has been asked, and loaded once progress has been read.
	asked, loading, loaded bool
	loadAt                 time.Time

	// calls are the open requests, by ticket.
	calls map[uint64]call
	// proving are the proofs that have been asked for, oldest first.
	proving []*proofJob
	// fetching has the events that are on their way, or awaiting a verdict.
	fetching map[wire.ID]*delivery
	// farewells await a verdict, and merging are the pages of policy that the release actor has in hand.
	farewells map[wire.ID]openFarewell
	merging   []merge
	// missing is what the repo actors last said.
	missing   map[nip34.Identifier][]messages.Need
	transfers map[nip34.Identifier]*transfer
}

// call is a request to a linked node, and what is done with its answer.
type call struct {
	via     *source
	askedAt time.Time
	// shared is set if another source might have been asked instead.
	shared bool
	told   func(actors.Context, linkwire.Body)
}

// New makes the replica actor.
func New(settings *actors.Settings, ports Ports, log *slog.Logger) *Actor {
	a := &Actor{
		settings: settings, ports: ports, log: log,
		calls: map[uint64]call{}, fetching: map[wire.ID]*delivery{}, farewells: map[wire.ID]openFarewell{},
		missing: map[nip34.Identifier][]messages.Need{}, transfers: map[nip34.Identifier]*transfer{},
	}
	for _, peer := range settings.Links.Peers {
		a.sources = append(a.sources, newSource(peer, log))
	}
	a.fastestFirst = slices.Clone(a.sources)
	return a
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	now := ctx.Now()
	switch message := message.(type) {
	case messages.Restarted:
		a.resume(ctx)
	case messages.Revised:
		a.revised(message, now)
	case Loaded:
		a.restore(message, now)
	case messages.Summarised:
		a.summarised(a.source(message.Peer), message.Summary, now)
	case messages.Told:
		if open, found := a.calls[message.Ticket]; found {
			delete(a.calls, message.Ticket)
			a.measure(open.via, message, now.Sub(open.askedAt))
			open.told(ctx, message.Answer)
		}
	case messages.Judged:
		a.judged(message, now)
		a.farewellJudged(ctx, message)
	case messages.Changed:
		a.announced(message, now)
	case messages.Done:
		a.merged(ctx, message)
	case messages.Missing:
		a.missed(message, now)
	case Moved:
		a.moved(ctx, message)
	case messages.Recheck:
		if s := a.source(message.Peer); s != nil {
			s.progress.RecheckAt = now
			a.retry(s, now)
		}
	case messages.Explain:
		ctx.Send(message.ReplyTo, a.explain(message))
	}
	if wakeAt, ready := a.prepare(ctx); ready {
		ctx.WakeAt(a.proceed(ctx))
	} else {
		ctx.WakeAt(wakeAt)
	}
}

// proceed begins whatever can be, the fastest source's work first, and returns when more may be due.
func (a *Actor) proceed(ctx actors.Context) (wakeAt time.Time) {
	now := ctx.Now()
	a.watch(now)
	for _, s := range a.fastestFirst {
		if a.pulls(s) {
			wakeAt = actors.Earliest(wakeAt, a.prove(ctx, s))
			if now.Before(s.restUntil) {
				wakeAt = actors.Earliest(wakeAt, s.restUntil)
			} else {
				wakeAt = actors.Earliest(wakeAt, a.readLists(ctx, s), a.fetch(ctx, s), a.inquire(ctx, s), a.transfer(ctx, s))
			}
		}
		s.noteLevel(a.pulls(s), now)
		wakeAt = actors.Earliest(wakeAt, s.save(ctx))
	}
	return actors.Earliest(wakeAt, a.watch(now))
}

func (a *Actor) source(name linked.Name) *source {
	if at := slices.IndexFunc(a.sources, func(s *source) bool { return s.Name == name }); at >= 0 {
		return a.sources[at]
	}
	return nil
}

// pulls reports whether anything is taken from a source just now.
func (a *Actor) pulls(s *source) bool {
	return s.summary != nil && s.role >= linked.Contributor && !a.wouldExpose(s)
}

// wouldExpose reports whether copying would make a private node's data public.
func (a *Actor) wouldExpose(s *source) bool {
	return s.summary != nil && s.summary.Private && a.own != nil && !a.own.Summary.Private
}

func (a *Actor) ask(ctx actors.Context, via *source, request linkwire.Body, told func(actors.Context, linkwire.Body)) {
	ticket := ctx.Ticket()
	a.calls[ticket] = call{via: via, askedAt: ctx.Now(), shared: shared(request), told: told}
	ctx.Send(messages.Link(via.Name), messages.Ask{Request: request, Ticket: ticket, ReplyTo: ctx.Self()})
}

// Abandon implements actors.Actor. The successor begins from the stored progress.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	if explain, waits := message.(messages.Explain); waits {
		ctx.Send(explain.ReplyTo, messages.Explained{Reasons: make([]string, len(explain.IDs))})
	}
	if missing, isMissing := message.(messages.Missing); isMissing {
		a.missing[missing.Identifier] = missing.Needs
	}
	for _, identifier := range a.wanting() {
		ctx.Send(messages.Repo(identifier), messages.Settle{})
	}
}
