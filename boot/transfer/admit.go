package transfer

import (
	"context"
	"time"

	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	batchEvents = 1024
	batchBytes  = 4 * limits.MiB
	// A repo actor holds all that it is offered in one step before it releases any.
	batchPullRequests = limits.HeldPullRequests / 4
)

// admit offers a rank's events oldest first. Those that are refused for want of
// another, or of room in purgatory, are offered again for as long as that helps. The
// order turns each time, since an event is also welcome if a later one points at it.
func (job *importing) admit(ctx context.Context, rank rank, adopter *adopter) error {
	for round := 0; ; round++ {
		pass := pass{
			importing: job, most: batchEvents,
			again: job.newSpool([]order{newestFirst, oldestFirst}[round%2]), early: job.newSpool(asRead),
		}
		if rank == pullRequests {
			pass.most = batchPullRequests
		}
		offered := job.ranked[rank]
		job.ranked[rank] = pass.again
		last, err := pass.run(ctx, offered)
		// With no states to offer, this still serves what was held before the import.
		if err == nil && (rank == states || (rank == pullRequests && pass.gained)) {
			err = adopter.adoptAwaited(ctx)
		}
		if err != nil || last {
			return err
		}
	}
}

// pass is one offering of a spool's events.
type pass struct {
	*importing
	most  int
	batch []item
	bytes int
	// again has the events that others may yet make welcome, and early the reasons for refusing them.
	again, early *spool
	gained       bool
}

func (pass *pass) run(ctx context.Context, offered *spool) (last bool, err error) {
	defer offered.close()
	defer pass.early.close()
	var previous wire.ID
	err = offered.each(func(next item) error {
		if next.ID == previous {
			pass.summary.Duplicate++
			pass.admitting.Done++
			return nil
		}
		previous, pass.batch, pass.bytes = next.ID, append(pass.batch, next), pass.bytes+len(next.data)
		if len(pass.batch) < pass.most && pass.bytes < batchBytes {
			return nil
		}
		return pass.flush(ctx)
	})
	if err == nil {
		err = pass.flush(ctx)
	}
	if err != nil || pass.gained {
		return false, err
	}
	pass.admitting.Done += int64(pass.early.count)
	pass.summary.Refused += int64(pass.early.count)
	return true, pass.early.each(pass.refused.add)
}

func (pass *pass) flush(ctx context.Context) error {
	items, offers, err := pass.prepare()
	if err != nil {
		return err
	}
	verdicts, err := pass.submit(ctx, offers)
	if err != nil {
		return err
	}
	for _, each := range items {
		if err := pass.note(each, verdicts[each.ID]); err != nil {
			return err
		}
	}
	pass.batch, pass.bytes = nil, 0
	pass.tell(report{News: News{Progress: &pass.admitting}})
	return ctx.Err()
}

// prepare leaves out the events that are served already.
func (pass *pass) prepare() (items []item, offers []offer, err error) {
	err = pass.Events.View(func(reader stored.Reader) error {
		for _, each := range pass.batch {
			status, err := reader.Status(each.ID)
			if err != nil {
				return err
			}
			if status == stored.Served {
				pass.summary.Duplicate++
				pass.admitting.Done++
				continue
			}
			// No push will follow, as with a synced event, so the hunt should start soon.
			next := offer{origin: stored.FromSync}
			if next.event, err = wire.DecodeEvent(each.data); err != nil {
				return err
			}
			if rankOf(next.event.Kind) < others {
				// But one that has expired here is taken again only from a user.
				if until, err := reader.DeclinedUntil(each.ID); err != nil {
					return err
				} else if time.Now().Before(until) {
					next.origin = stored.FromUser
				}
			}
			items, offers = append(items, each), append(offers, next)
		}
		return nil
	})
	return items, offers, err
}

func (pass *pass) note(event item, verdict wire.Verdict) error {
	if verdict.Prefix == wire.Restricted || verdict.Prefix == wire.RateLimited {
		if err := pass.again.add(event); err != nil {
			return err
		}
		return pass.early.add(item{event.itemHead, []byte(verdict.String())})
	}
	pass.admitting.Done++
	switch {
	case verdict.Accepted:
		pass.gained = pass.gained || verdict.Prefix != wire.Duplicate
		return pass.taken.add(item{itemHead: event.itemHead})
	case verdict == wire.Deleted:
		pass.summary.Duplicate++ // or an input with an event and its deletion would fail the second time
		return nil
	default:
		return pass.refuse(event.Place, verdict)
	}
}

// count goes by where events stand at the end, since later ones release, replace and delete earlier ones.
func (job *importing) count() error {
	return job.Events.View(func(reader stored.Reader) error {
		return job.taken.each(func(event item) error {
			status, err := reader.Status(event.ID)
			switch status {
			case stored.Served:
				job.summary.Served++
			case stored.Held:
				job.summary.Held++
			default:
				job.summary.Duplicate++
			}
			return err
		})
	})
}
