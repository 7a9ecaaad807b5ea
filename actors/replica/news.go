package replica

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// resume asks again for the summaries that a predecessor had. The link actors pass each one on.
func (a *Actor) resume(ctx actors.Context) {
	for _, s := range a.sources {
		a.ask(ctx, s, linkwire.GetSummary{}, func(actors.Context, linkwire.Body) {})
	}
}

func (a *Actor) summarised(s *source, summary *linkwire.Summary, now time.Time) {
	connects := s.summary == nil && summary != nil
	exposed := a.wouldExpose(s)
	s.summary = summary
	if connects {
		doubted := s.doubted()
		s.dropDoubts()
		s.doubt(doubted, now) // only now can it hear of their removal
		s.guests.hurryAll(now)
		a.wantAll(s, now)
	}
	if !exposed && a.wouldExpose(s) {
		s.log.Warn(exposure)
	}
}

const exposure = "the peer is private and this node is not, so nothing is copied: start this one with --private-mode"

// revised takes in what the node itself now has and allows.
func (a *Actor) revised(own messages.Revised, now time.Time) {
	previous, tree := a.own, own.History.Latest()
	a.own = &own
	// Revisions share one policy until it is read afresh, and a ban list may be long.
	amended := previous != nil && previous.Rules != own.Rules && !slices.Equal(previous.Rules.Entries(), own.Rules.Entries())
	for _, s := range a.sources {
		if own.Rebuilt {
			s.lacks.dropIf(merkle.Everything, tree.Has)
			a.wantAll(s, now)
		}
		// A source's fork that was kept already, or was outdone, may no longer be.
		for _, repository := range own.ForksChanged {
			s.wantForks(repository, now)
		}
		if own.Rebuilt && previous != nil && previous.Summary.Revision.Root != tree.Root() {
			s.loseTrack(now)
		}
		s.doubt(own.Removed, now)
		for _, id := range own.Added {
			if s.lacks.has(id) && tree.Has(id) {
				s.lacks.drop(id)
			}
		}
		role := own.Rules.RoleOf(s.Peer)
		if role != s.role {
			s.role, s.policy.digest = role, unread
		}
		if amended {
			a.retry(s, now)
		}
	}
}

// retry tries at once for all that was refused, or has failed.
func (a *Actor) retry(s *source, now time.Time) {
	s.lacks.due.hurryAll(now)
	s.guests.hurryAll(now)
	s.farewells.forget()
	a.wantAll(s, now)
}

// announced tries again for what may have been refused for want of an announcement.
func (a *Actor) announced(changed messages.Changed, now time.Time) {
	for _, s := range a.sources {
		s.noteGuests(changed, now)
	}
	for _, record := range changed.Stored {
		if record.Event.Kind != wire.KindAnnouncement {
			continue
		}
		repository := nip34.RepositoryOf(record.Event)
		for _, s := range a.sources {
			s.lacks.announced(repository.Identifier, now)
			s.farewells.announced(record.Event)
			s.wantForks(repository, now)
		}
	}
}
