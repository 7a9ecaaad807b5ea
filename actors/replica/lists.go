package replica

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// list is a source's policy, forks or farewells. It is read whole whenever its digest changes.
type list struct {
	// digest is what the summary said when the last reading began. A failure makes it unread.
	digest  merkle.Hash
	reading bool
	pace    actors.Pace
}

func newList() list { return list{pace: actors.Pace{PerSecond: limits.LinkListBytesPerSecond}} }

// unread is no list's digest.
var unread = merkle.Hash{1}

// readIfChanged begins a reading if one is due. It returns when to call again if that has to wait.
func (l *list) readIfChanged(digest merkle.Hash, now time.Time, read func()) time.Time {
	if l.reading || l.digest == digest {
		return time.Time{}
	}
	readyAt := l.pace.Wait(now)
	if readyAt.IsZero() {
		l.digest, l.reading = digest, true
		read()
	}
	return readyAt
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

// readLists returns when to call it again, if a reading has to wait.
func (a *Actor) readLists(ctx actors.Context, s *source) time.Time {
	if s.role < linked.Maintainer {
		return time.Time{}
	}
	if !s.policy.reading && s.summary.Policy == a.own.Summary.Policy {
		s.policy.digest = s.summary.Policy
	}
	now := ctx.Now()
	rereadAt := s.farewells.rereadIfDue(now)
	return actors.Earliest(
		rereadAt,
		s.policy.readIfChanged(s.summary.Policy, now, func() { a.readPolicy(ctx, s, policy.Item{}, 0) }),
		s.forkList.readIfChanged(s.summary.Forks, now, func() { a.readForks(ctx, s, nil) }),
		s.farewells.readIfChanged(s.summary.Farewells, now, func() { a.readFarewells(ctx, s, 0, wire.SetOf[stored.Mark]()) }),
	)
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
		s.policy.pace.Spend(sizeOf(page.Registers, linkwire.RegisterBytes), ctx.Now())
		news := slices.DeleteFunc(slices.Clone(page.Registers), func(register policy.Register) bool {
			return register.Check(s.role) != nil || a.has(register)
		})
		a.merging = append(a.merging, merge{from: s, next: func(ctx actors.Context) {
			if total := read + len(page.Registers); s.policy.goesOn(page.More, len(page.Registers), total) {
				a.readPolicy(ctx, s, page.Registers[len(page.Registers)-1].Item, total)
			}
		}})
		ctx.Send(messages.Release, messages.Amend{Merges: news, ReplyTo: ctx.Self()})
	})
}

// has reports whether this node has the very same register, which spares the store a merge.
func (a *Actor) has(register policy.Register) bool {
	own := a.own.Registers
	at, found := slices.BinarySearchFunc(own, register.Item, func(each policy.Register, item policy.Item) int { return each.Item.Compare(item) })
	return found && slices.Equal(own[at].Versions, register.Versions)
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
