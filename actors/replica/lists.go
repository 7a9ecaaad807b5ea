package replica

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// list is a source's policy, forks or farewells. Each is short and seldom changes,
// so it is read whole whenever its digest does.
type list struct {
	// digest is what the summary said when the last reading began. A failure makes it unread.
	digest  merkle.Hash
	reading bool
}

// unread is no list's digest.
var unread = merkle.Hash{1}

// begin reports whether to read the list now.
func (l *list) begin(digest merkle.Hash) bool {
	if l.reading || l.digest == digest {
		return false
	}
	l.digest, l.reading = digest, true
	return true
}

// failed reports whether an answer is a fault, which ends the reading.
func (l *list) failed(ctx actors.Context, s *source, answer linkwire.Body) bool {
	fault, refused := answer.(linkwire.Fault)
	if refused {
		l.digest, l.reading = unread, false
		s.refused(fault, ctx.Now())
	}
	return refused
}

// goesOn reports whether to ask for another page, after one with so many items.
func (l *list) goesOn(more bool, page, total int) bool {
	l.reading = more && page > 0 && total < limits.LinkListItems
	return l.reading
}

func (a *Actor) readLists(ctx actors.Context, s *source) {
	if s.role < linked.Maintainer {
		return
	}
	if !s.policy.reading && s.summary.Policy == a.own.Summary.Policy {
		s.policy.digest = s.summary.Policy
	}
	if s.policy.begin(s.summary.Policy) {
		a.readPolicy(ctx, s, policy.Item{}, 0)
	}
	if s.forkList.begin(s.summary.Forks) {
		a.readForks(ctx, s, nil)
	}
	if s.farewells.begin(s.summary.Farewells) {
		a.readFarewells(ctx, s, 0)
	}
}

// merge is a page of a source's policy, on its way to the store.
type merge struct {
	from *source
	// next asks for the page after it, if there is one.
	next func(actors.Context)
}

func (a *Actor) readPolicy(ctx actors.Context, s *source, after policy.Item, read int) {
	a.ask(ctx, s, linkwire.GetPolicy{After: after}, func(ctx actors.Context, answer linkwire.Body) {
		if s.policy.failed(ctx, s, answer) {
			return
		}
		page := answer.(linkwire.Policy)
		allowed := slices.DeleteFunc(slices.Clone(page.Registers), func(register policy.Register) bool { return register.Check(s.role) != nil })
		a.merging = append(a.merging, merge{from: s, next: func(ctx actors.Context) {
			if total := read + len(page.Registers); s.policy.goesOn(page.More, len(page.Registers), total) {
				a.readPolicy(ctx, s, page.Registers[len(page.Registers)-1].Item, total)
			}
		}})
		ctx.Send(messages.Release, messages.Amend{Merges: allowed, ReplyTo: ctx.Self()})
	})
}

// merged cannot tell which page an answer is for, so a failure counts against all that are open.
func (a *Actor) merged(ctx actors.Context, done messages.Done) {
	if len(a.merging) == 0 {
		return
	}
	if done.Problem != "" {
		for _, open := range a.merging {
			open.from.policy.digest = unread
			open.from.rest(1, "its policy could not be stored: "+done.Problem, ctx.Now())
		}
	}
	first := a.merging[0]
	a.merging = a.merging[1:]
	first.next(ctx)
}

func (a *Actor) readForks(ctx actors.Context, s *source, read []stored.Fork) {
	a.ask(ctx, s, linkwire.GetForks{Skip: len(read)}, func(ctx actors.Context, answer linkwire.Body) {
		if s.forkList.failed(ctx, s, answer) {
			return
		}
		page := answer.(linkwire.Forks)
		if read = append(read, page.Forks...); s.forkList.goesOn(page.More, len(page.Forks), len(read)) {
			a.readForks(ctx, s, read)
			return
		}
		s.forks = map[nip34.Identifier][]stored.Fork{}
		for _, fork := range read {
			identifier := fork.Repository.Identifier
			s.forks[identifier] = append(s.forks[identifier], fork)
			s.wants.hurry(identifier, ctx.Now())
		}
	})
}

func (a *Actor) readFarewells(ctx actors.Context, s *source, read int) {
	a.ask(ctx, s, linkwire.GetFarewells{Skip: read}, func(ctx actors.Context, answer linkwire.Body) {
		if s.farewells.failed(ctx, s, answer) {
			return
		}
		page := answer.(linkwire.Farewells)
		for _, farewell := range page.Events {
			if event := farewell.Verified; event != nil && event.Kind == wire.KindAnnouncement {
				if _, refused := a.screen(s, event); !refused {
					s.pace.Spend(1, ctx.Now())
					a.farewells[event.ID] = s
					submit(ctx, s, linkwire.Event{Verified: event})
				}
			}
		}
		if total := read + len(page.Events); s.farewells.goesOn(page.More, len(page.Events), total) {
			a.readFarewells(ctx, s, total)
		}
	})
}

// farewellJudged reads the list again if the node failed to store one of it.
func (a *Actor) farewellJudged(ctx actors.Context, judged messages.Judged) {
	if s := a.farewells[judged.ID]; s != nil && judged.Verdict.Prefix == wire.Failed {
		s.farewells.digest = unread
		s.rest(1, "a farewell could not be stored: "+judged.Verdict.Reason, ctx.Now())
	}
	delete(a.farewells, judged.ID)
}
