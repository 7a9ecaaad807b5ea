package bare

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"graspd/messages/nip34"
)

// ErrOvertaken says that housekeeping was given up because the repository was put to use meanwhile.
var ErrOvertaken = errors.New("the repository changed meanwhile")

// Tended says what Tend did.
type Tended struct {
	SweptFiles, MergedPacks, PrunedObjects int
	// Torn names a damaged pack, if the repository had to be salvaged. What could not
	// be kept is in the folder Aside, and the refs that needed it are gone.
	Torn, Aside string
	// Next is when to call Tend again even if nothing changes, or zero for never.
	Next time.Time
}

func (tended *Tended) returnBy(moment time.Time) {
	if !moment.IsZero() && (tended.Next.IsZero() || moment.Before(tended.Next)) {
		tended.Next = moment
	}
}

// Tend does what housekeeping a repository needs. If that is none, it starts no
// process. Named lists the objects to keep although no ref shows them, and may name
// absent ones. The slow work is done aside, under no lock, and ends with the context.
// Only one call may be under way for a repository.
func (store *Store) Tend(
	ctx context.Context, repository nip34.Repository, now time.Time, named func() ([]nip34.ObjectID, error),
) (Tended, error) {
	visit := store.visit(repository)
	defer visit.end()
	tending := tending{store: store, visit: visit, now: now}
	err := tending.sweep()
	if err == nil {
		err = tending.mend(ctx)
	}
	if err == nil && tending.Torn == "" {
		// A repository that is too busy to prune needs its packs merged all the more.
		err = errors.Join(tending.review(ctx, named), tending.merge(ctx))
	}
	if err = visit.explain(err); errors.Is(err, ErrNoRepository) {
		return Tended{}, nil
	}
	return tending.Tended, err
}

// tending is one call of Tend.
type tending struct {
	Tended
	store *Store
	visit visit
	now   time.Time
}

// swap changes packs in a moment when nobody relies on them. It never queues for
// the objects, since every new push would then have to wait for the slowest old one.
func (tending *tending) swap(ctx context.Context, edit func() error) error {
	const pause, patience = 20 * time.Millisecond, 2 * time.Minute
	ctx, cancel := context.WithTimeoutCause(ctx, patience, ErrOvertaken)
	defer cancel()
	for ctx.Err() == nil {
		if tending.visit.objects.TryLock() {
			defer tending.visit.objects.Unlock()
			return tending.visit.tidy(edit)
		}
		time.Sleep(pause)
	}
	return context.Cause(ctx)
}

// List names the store's repositories, but for those whose identifiers are too long to read from a folder's name.
func (store *Store) List() (repositories []nip34.Repository, err error) {
	for _, homes := range []bool{false, true} {
		found, unreadable, listErr := ListForeign(store.ownersFolder(nip34.Repository{PullRequests: homes}))
		if !errors.Is(listErr, fs.ErrNotExist) {
			err = errors.Join(err, listErr, errors.Join(unreadable...))
		}
		for _, each := range found {
			each.Repository.PullRequests = homes
			repositories = append(repositories, each.Repository)
		}
	}
	return repositories, err
}
