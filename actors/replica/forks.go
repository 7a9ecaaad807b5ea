package replica

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (a *Actor) readForks(ctx actors.Context, s *source, read []stored.Fork) {
	a.ask(ctx, s, linkwire.GetForks{Skip: len(read)}, func(ctx actors.Context, answer linkwire.Body) {
		if s.forkList.failed(ctx, s, answer) {
			return
		}
		page := answer.(linkwire.Forks)
		s.forkList.pace.Spend(sizeOf(page.Forks, linkwire.ForkBytes), ctx.Now())
		read = append(read, page.Forks...)
		if s.forkList.goesOn(page.More, len(page.Forks), len(read)) {
			a.readForks(ctx, s, read)
		} else {
			s.setForks(read, ctx.Now())
		}
	})
}

// setForks takes a new reading of the source's forks, and wants those of the repositories in which they have changed.
func (s *source) setForks(forks []stored.Fork, now time.Time) {
	earlier := s.forks
	s.forks = map[nip34.Repository][]stored.Fork{}
	for _, fork := range forks {
		if kept := s.forks[fork.Repository]; len(kept) < limits.Forks {
			s.forks[fork.Repository] = append(kept, fork)
		}
	}
	for repository, kept := range s.forks {
		if !slices.Equal(kept, earlier[repository]) {
			s.wantForks(repository, now)
		}
	}
}

func (s *source) wantForks(repository nip34.Repository, now time.Time) {
	if len(s.forks[repository]) > 0 {
		s.wants.hurry(want{Repository: repository, forks: true}, now)
	}
}

// forkOrders asks for the forks of a repository that a source has and this node lacks, if there are any.
func (a *Actor) forkOrders(s *source, repository nip34.Repository, now time.Time) []order {
	wanted := order{into: repository}
	for _, fork := range s.forks[repository] {
		if now.Before(fork.ExpiresAt) && !a.keeps(fork) {
			wanted.objects, wanted.forks = append(wanted.objects, fork.Tip), append(wanted.forks, fork)
		}
	}
	if s.role < linked.Maintainer || len(wanted.forks) == 0 {
		return nil
	}
	return []order{wanted}
}

// keeps reports whether this node has a fork, or a later one of its name.
func (a *Actor) keeps(fork stored.Fork) bool {
	own, found := a.own.Forks.Get(linkwire.ListedFork(fork))
	return found && (own.Tip == fork.Tip || own.ExpiresAt.After(fork.ExpiresAt))
}
