package bare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// Adoption says what came of Adopt.
type Adoption struct {
	// Bytes is the size of the packs that were stored.
	Bytes int64
	// Absent are the wanted objects that neither repository has, or can read.
	Absent []nip34.ObjectID
	// Damage is why some others could not be taken, if so. It may be a *Refusal.
	Damage error
}

// Adopt takes objects from a foreign repository, with all they reach, into the
// store's, which must exist. They pass the same checks as a push. One whose
// history is damaged or cut short does not keep the rest out.
func (store *Store) Adopt(ctx context.Context, from Foreign, wanted []nip34.ObjectID) (Adoption, error) {
	return store.adopt(ctx, from, wanted, Stated)
}

func (store *Store) adopt(ctx context.Context, from Foreign, wanted []nip34.ObjectID, purpose Purpose) (Adoption, error) {
	target := store.visit(from.Repository)
	defer target.end()
	target.objects.RLock()
	defer target.objects.RUnlock()
	refs, exists, err := store.Refs(from.Repository)
	if err != nil || !exists {
		return Adoption{}, cmp.Or(err, ErrNoRepository)
	}
	here, err := store.Objects(from.Repository, wanted)
	if err != nil {
		return Adoption{}, err
	}
	present, lacking := partition(wanted, here)
	adopter := adopter{store: store, target: target, purpose: purpose, atSource: from.lendTo(target.folder)}
	// A ref's object may have been lost from the disk, so git is asked about those too.
	tips, err := store.Objects(from.Repository, refs.Objects())
	if err != nil {
		return Adoption{}, err
	}
	adopter.shared, _ = partition(refs.Objects(), tips)
	adopter.shared = append(adopter.shared, present...)

	there, err := store.lookUpAt(ctx, adopter.atSource, lacking)
	if _, damaged := errors.AsType[*git.ExitError](err); damaged {
		there, err = objectTypes{}, nil // Taking each one will tell which is at fault.
		for _, id := range lacking {
			there[id] = ""
		}
	}
	if err != nil {
		return Adoption{}, target.explain(err)
	}
	lacking, adopter.Absent = partition(lacking, there)
	err = adopter.take(ctx, lacking)
	return adopter.Adoption, target.explain(err)
}

// mostFailures bounds the packs that are made in vain while looking for the sound part of a repository.
const mostFailures = 64

type adopter struct {
	Adoption
	store    *Store
	target   visit
	purpose  Purpose
	atSource func(git.Command) git.Command
	shared   []nip34.ObjectID
	failures int
}

// take tries all the objects in one pack, and failing that each half of them.
func (adopter *adopter) take(ctx context.Context, ids []nip34.ObjectID) error {
	if len(ids) == 0 {
		return nil
	}
	receipt, err := adopter.store.transfer(ctx, adopter.atSource, adopter.target, ids, adopter.shared, adopter.purpose)
	if err == nil {
		adopter.Bytes, adopter.shared = adopter.Bytes+receipt.Bytes, slices.Concat(adopter.shared, ids)
		return nil
	}
	if refusal, refused := errors.AsType[*Refusal](err); refused {
		adopter.Damage = cmp.Or(adopter.Damage, error(refusal))
		return nil
	}
	if _, gitFailed := errors.AsType[*git.ExitError](err); !gitFailed && !errors.Is(err, ErrBadPack) && !errors.Is(err, ErrLacksWanted) {
		return err
	}
	if adopter.failures++; len(ids) == 1 || adopter.failures > mostFailures {
		adopter.Damage = cmp.Or(adopter.Damage, fmt.Errorf("cannot take %s: %w", ids[0], err))
		return nil
	}
	if err := adopter.take(ctx, ids[:len(ids)/2]); err != nil {
		return err
	}
	return adopter.take(ctx, ids[len(ids)/2:])
}
