package replica

import (
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// farewellList is a source's farewells. Each is offered once, however often the list is read.
type farewellList struct {
	list
	// offered has the farewell for each repository, as of the last reading and the one under way.
	offered map[stored.Mark]wire.ID
	// rereadAt is when to read the list again for one that was dated too far ahead, or zero.
	rereadAt time.Time
}

// rereadIfDue returns when to call it again, or zero.
func (l *farewellList) rereadIfDue(now time.Time) time.Time {
	if actors.Due(l.rereadAt, now) {
		l.digest, l.rereadAt = unread, time.Time{}
	}
	return l.rereadAt
}

// forget has every farewell offered again, since any may have come too early.
func (l *farewellList) forget() {
	l.digest = merkle.Hash{} // that of the empty list, which needs no reading
	clear(l.offered)
}

// announced has a farewell offered again when another version arrives, which it may replace.
func (l *farewellList) announced(announcement *wire.Event) {
	mark := stored.MarkOf(nip34.RepositoryOf(announcement))
	if id, found := l.offered[mark]; found && id != announcement.ID {
		l.digest = unread
		delete(l.offered, mark)
	}
}

// readFarewells reads on after so many, which were for the repositories that are listed.
func (a *Actor) readFarewells(ctx actors.Context, s *source, read int, listed wire.Set[stored.Mark]) {
	a.ask(ctx, s, linkwire.GetFarewells{Skip: read}, func(ctx actors.Context, answer linkwire.Body) {
		if s.farewells.failed(ctx, s, answer) {
			s.farewells.keepOnly(listed) // or a peer that never finishes could make it grow for ever
			return
		}
		page := answer.(linkwire.Farewells)
		s.farewells.pace.Spend(sizeOf(page.Events, linkwire.EventBytes), ctx.Now())
		for _, farewell := range page.Events {
			if event := farewell.Verified; event != nil && event.Kind == wire.KindAnnouncement {
				mark := stored.MarkOf(nip34.RepositoryOf(event))
				listed[mark] = struct{}{}
				a.offerFarewell(ctx, s, mark, event)
			}
		}
		total := read + len(page.Events)
		if s.farewells.goesOn(page.More, len(page.Events), total) {
			a.readFarewells(ctx, s, total, listed)
		} else {
			s.farewells.keepOnly(listed)
		}
	})
}

func (l *farewellList) keepOnly(listed wire.Set[stored.Mark]) {
	for mark := range l.offered {
		if !listed.Allows(mark) {
			delete(l.offered, mark)
		}
	}
}

func (a *Actor) offerFarewell(ctx actors.Context, s *source, mark stored.Mark, event *wire.Event) {
	_, refused := a.screen(s, event)
	if refused || s.farewells.offered[mark] == event.ID {
		return
	}
	// The peer's clock may be ahead of this node's, which will take the farewell in time.
	now := ctx.Now()
	if event.CreatedAt > wire.TimestampOf(now.Add(limits.FutureSkew)) {
		s.farewells.rereadAt = now.Add(awaitedPause)
		return
	}
	s.pace.Spend(1, now)
	s.farewells.offered[mark], a.farewells[event.ID] = event.ID, openFarewell{from: s, mark: mark}
	submit(ctx, s, event, messages.Endorsement{Farewell: true})
}

// openFarewell awaits a verdict.
type openFarewell struct {
	from *source
	mark stored.Mark
}

// farewellJudged has one offered again if the node failed to store it.
func (a *Actor) farewellJudged(ctx actors.Context, judged messages.Judged) {
	open, found := a.farewells[judged.ID]
	delete(a.farewells, judged.ID)
	if found && judged.Verdict.Prefix == wire.Failed {
		open.from.farewells.digest = unread
		delete(open.from.farewells.offered, open.mark)
		open.from.rest(1, "a farewell could not be stored: "+judged.Verdict.Reason, ctx.Now())
	}
}
