package replica

import (
	"errors"
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

const transferPause = 10 * time.Minute

// want is a reason to ask a source for objects: the forks of one repository,
// or else what the repo actor of its identifier has said is missing.
type want struct {
	nip34.Repository
	forks bool
}

func needsOf(identifier nip34.Identifier) want {
	return want{Repository: nip34.Repository{Identifier: identifier}}
}

func (w want) compare(other want) int {
	switch {
	case w.forks == other.forks:
		return w.Compare(other.Repository)
	case w.forks:
		return 1
	default:
		return -1
	}
}

// transfer is one pack on its way. An identifier has one at a time.
type transfer struct {
	ticket uint64
	from   *source
	want   want
	order
	// asking is set while it waits for the source, and not for the disk.
	asking, answered bool
	// pack is zero before the first batch, and has so many bytes here.
	pack linkwire.Pack
	done int64
}

// Moved is the outcome of a transfer's work on the disk.
type Moved struct {
	messages.Outcome
	Ticket uint64
	Into   nip34.Repository
	Next   linkwire.GetPack
	Done   bool
	Err    error
}

var errNoRepository = errors.New("the repository is not here")

func (a *Actor) missed(missing messages.Missing, now time.Time) {
	same := func(one, other messages.Need) bool {
		return one.Event == other.Event && one.Into == other.Into && slices.Equal(one.Objects, other.Objects)
	}
	identifier := missing.Identifier
	if slices.EqualFunc(a.missing[identifier], missing.Needs, same) {
		return
	}
	if a.missing[identifier] = missing.Needs; len(missing.Needs) == 0 {
		delete(a.missing, identifier)
		return
	}
	for _, s := range a.sources {
		if s.summary != nil {
			s.wants.hurry(needsOf(identifier), now)
		}
	}
}

// wanting lists the identifiers that lack objects.
func (a *Actor) wanting() []nip34.Identifier { return slices.Sorted(maps.Keys(a.missing)) }

func (a *Actor) wantAll(s *source, now time.Time) {
	for identifier := range a.missing {
		s.wants.hurry(needsOf(identifier), now)
	}
	for repository := range s.forks {
		s.wantForks(repository, now)
	}
}

// transfer begins those that are due from a source, and returns when more will be.
func (a *Actor) transfer(ctx actors.Context, s *source) time.Time {
	now := ctx.Now()
	for s.transfers < transferSlots {
		wanted, due := s.wants.take(now)
		if !due {
			return s.wants.next()
		}
		if open := a.transfers[wanted.Identifier]; open != nil && !open.yieldsTo(s) {
			s.wants.putBack(wanted, now.Add(time.Second))
			continue
		}
		orders := a.orders(s, wanted, now)
		if len(orders) == 0 {
			s.wants.drop(wanted)
			continue
		}
		// In turn, so that one which keeps failing starves no other.
		a.begin(ctx, s, wanted, orders[s.wants.entries[wanted].tries%len(orders)])
	}
	return time.Time{}
}

// yieldsTo keeps a contributor, whose pack may never end, from holding up a repository's pushes.
func (job *transfer) yieldsTo(s *source) bool {
	return job.asking && job.from.role < linked.Maintainer && s.role >= linked.Maintainer
}

// order is what to ask of a source for one repository.
type order struct {
	into    nip34.Repository
	objects []nip34.ObjectID
	// forks are offered once the objects are here.
	forks []stored.Fork
}

// orders lists what a source has and may send for a want.
func (a *Actor) orders(s *source, wanted want, now time.Time) (orders []order) {
	if wanted.forks {
		return a.forkOrders(s, wanted.Repository, now)
	}
	positions := map[nip34.Repository]int{}
	for _, need := range a.missing[wanted.Identifier] {
		offered := need.Lost || s.lacks.has(need.Event)
		if len(need.Objects) == 0 || !offered || (need.State && s.role < linked.Maintainer) {
			continue
		}
		at, found := positions[need.Into]
		if !found {
			at, orders = len(orders), append(orders, order{into: need.Into})
			positions[need.Into] = at
		}
		orders[at].objects = append(orders[at].objects, need.Objects...)
	}
	return orders
}

func (a *Actor) begin(ctx actors.Context, s *source, reason want, wanted order) {
	ticket, ports := ctx.Ticket(), a.ports
	a.transfers[wanted.into.Identifier] = &transfer{ticket: ticket, from: s, want: reason, order: wanted}
	s.transfers++
	ctx.Go(func() messages.Message { return wanted.open(ports, ticket) })
}

// open finds the first request, which may resume a pack of other objects.
func (wanted order) open(ports Ports, ticket uint64) Moved {
	moved := Moved{Ticket: ticket, Into: wanted.into}
	absent, err := wanted.absent(ports.Git)
	if moved.Done, moved.Err = len(absent) == 0, err; err == nil && !moved.Done {
		moved.Next, moved.Err = ports.Packs.Begin(wanted.into, absent[:min(len(absent), limits.LinkBatchItems)])
	}
	return moved
}

func (wanted order) absent(git actors.Git) ([]nip34.ObjectID, error) {
	if _, exists, err := git.RefsAmong(wanted.into, nil); err != nil {
		return nil, err
	} else if !exists {
		return nil, errNoRepository
	}
	objects := slices.Compact(slices.Sorted(slices.Values(wanted.objects)))
	types, err := git.Objects(wanted.into, objects)
	return slices.DeleteFunc(objects, func(id nip34.ObjectID) bool { return types[id] != "" }), err
}

func (a *Actor) moved(ctx actors.Context, moved Moved) {
	job := a.transfers[moved.Into.Identifier]
	switch {
	case job == nil || job.ticket != moved.Ticket:
		// A predecessor's, which may have brought objects all the same.
		settle(ctx, moved.Into)
	case moved.Err != nil || moved.Done || !a.pulls(job.from):
		a.finish(ctx, job, moved.Err)
	default:
		job.pack, job.done, job.asking = moved.Next.Resume, moved.Next.Offset, true
		a.ask(ctx, job.from, moved.Next, func(ctx actors.Context, answer linkwire.Body) { a.batch(ctx, job, moved.Next, answer) })
	}
}

func (a *Actor) batch(ctx actors.Context, job *transfer, request linkwire.GetPack, answer linkwire.Body) {
	if job.asking = false; a.transfers[job.into.Identifier] != job {
		job.end(ctx.Now()) // it has yielded
		return
	}
	moved, wanted, ports := Moved{Ticket: job.ticket, Into: job.into}, job.order, a.ports
	// What was broken off may be another source's, which would then always get in first.
	inherited := request.Offset > 0 && !job.answered
	job.answered = true
	ctx.Go(func() messages.Message {
		switch answer := answer.(type) {
		case linkwire.Batch:
			moved.Next, moved.Done, moved.Err = ports.Packs.Take(request, answer)
		case linkwire.Fault:
			if moved.Err = answer; answer.Code != linkwire.NotServed {
				break
			}
			// Or what can never be finished would be resumed for ever.
			if err := ports.Packs.Drop(moved.Into); err != nil {
				moved.Err = errors.Join(answer, err)
			} else if inherited {
				return wanted.open(ports, moved.Ticket)
			}
		}
		return moved
	})
}

func (a *Actor) finish(ctx actors.Context, job *transfer, err error) {
	s, identifier := job.from, job.into.Identifier
	delete(a.transfers, identifier)
	job.end(ctx.Now())
	var fault linkwire.Fault
	switch {
	case err == nil && len(job.forks) > 0:
		ctx.Send(messages.Repo(identifier), messages.KeepForks{Forks: job.forks})
	case err == nil:
		settle(ctx, job.into)
	case errors.Is(err, errNoRepository), errors.As(err, &fault) && fault.Code == linkwire.Unreachable:
	default:
		s.problem = "the objects of " + job.into.String() + " could not be copied: " + err.Error()
		s.log.Warn("could not copy objects", "repository", job.into, "error", err)
	}
}

// settle tells a repo actor that one repository may have new objects.
func settle(ctx actors.Context, into nip34.Repository) {
	ctx.Send(messages.Repo(into.Identifier), messages.Settle{Partial: true, Repositories: []nip34.Repository{into}})
}

func (job *transfer) end(now time.Time) {
	job.from.transfers--
	// If all went well, there will be nothing to ask for by then.
	job.from.wants.putOff(job.want, now, transferPause)
}
