package bare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// Copy gives one repository objects that another has, with all they reach. An
// empty one gets hard links to all of the other's packs, which take no space.
//
// Want of room is no error. The copy is deferred to the next SetRefs, which makes
// it anyway for a branch or tag, and leaves out a pull request's ref.
func (store *Store) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	bySource := map[nip34.Repository][]nip34.ObjectID{}
	for _, id := range ids {
		source, err := store.holder(from, id)
		switch {
		case err != nil:
			return err
		case store.deferrals.refusedLately(to, id):
			store.deferrals.add(source, to, id)
		default:
			bySource[source] = append(bySource[source], id)
		}
	}
	if len(ids) == 0 {
		bySource[from] = nil // the target must exist all the same
	}
	for source, ids := range bySource {
		if err := store.offer(source, to, ids); err != nil {
			return err
		}
	}
	return nil
}

// offer copies what there is room for, so that a large commit does not keep out a small one.
func (store *Store) offer(from, to nip34.Repository, ids []nip34.ObjectID) error {
	err := store.copy(from, to, ids, Copied)
	refusal, refused := errors.AsType[*Refusal](err)
	switch {
	case !refused:
		return err
	case len(ids) > 1 && !refusal.Passing:
		return errors.Join(store.offer(from, to, ids[:len(ids)/2]), store.offer(from, to, ids[len(ids)/2:]))
	}
	store.log.Debug("no room to copy objects", "from", from, "to", to, "reason", refusal)
	for _, id := range ids {
		if store.deferrals.add(from, to, id); !refusal.Passing {
			store.deferrals.noteRefusal(to, id)
		}
	}
	return nil
}

func (store *Store) copy(from, to nip34.Repository, ids []nip34.ObjectID, purpose Purpose) error {
	source, target := store.visit(from), store.visit(to)
	defer source.end()
	defer target.end()
	source.objects.RLock()
	defer source.objects.RUnlock()
	target.objects.RLock()
	defer target.objects.RUnlock()

	targetRefs, exists, err := store.BaseRefs(to)
	if err != nil {
		return err
	} else if !exists {
		return ErrNoRepository
	}
	inTarget, err := store.Objects(to, ids)
	if err != nil {
		return err
	}
	_, wanted := partition(ids, inTarget)
	if len(wanted) == 0 {
		return nil
	}
	tips := targetRefs.Objects()
	inSource, err := store.Objects(from, slices.Concat(wanted, tips))
	if err != nil {
		return err
	}
	if _, lacking := partition(wanted, inSource); len(lacking) > 0 {
		return fmt.Errorf("%s does not have %.64s", from, lacking[0])
	}
	if err := store.linkPacks(source, target, purpose); err == nil {
		return nil
	} else if !errors.Is(err, errUnlinkable) {
		store.log.Debug("cannot link packs, so copying objects", "from", from, "to", to, "error", err)
	}
	shared, _ := partition(tips, inSource)
	_, err = store.transfer(context.Background(), view{folder: source.folder}.aim, target, wanted, shared, purpose)
	return source.explain(target.explain(err))
}

var errUnlinkable = errors.New("the target has objects, or the source has some outside packs")

// linkPacks leaves the target complete wherever it stops.
func (store *Store) linkPacks(source, target visit, purpose Purpose) error {
	packs, loose, err := source.inventory()
	if err != nil {
		return err
	}
	if empty, err := target.empty(); err != nil || !empty {
		return cmp.Or(err, errUnlinkable)
	}
	_, allowance, err := store.admit(context.Background(), Arrival{Into: target.repository, Origin: Origin{Purpose: purpose}})
	if err != nil {
		return err
	}
	defer allowance.End(0)
	if err := allowance.Grow(packBytes(packs...)); err != nil {
		return err
	}
	return target.change(func() error {
		own, ownLoose, err := inventory(target.folder)
		if err != nil {
			return err
		}
		if loose || ownLoose || len(own) > 0 || source.removed() {
			return errUnlinkable
		}
		for _, pack := range packs {
			if err := pack.place(target.folder, os.Link); err != nil {
				return err
			}
		}
		return nil
	})
}

// transfer packs what the wanted objects reach and the shared ones do not.
func (store *Store) transfer(
	ctx context.Context, atSource func(git.Command) git.Command, target visit, wanted, shared []nip34.ObjectID, purpose Purpose,
) (receipt Receipt, err error) {
	reader, writer := io.Pipe()
	group, ctx := errgroup.WithContext(git.Together(ctx))
	group.Go(func() error {
		err := store.runner.Run(ctx, atSource(git.Command{
			Words:  git.Words("pack-objects", "--revs", "--thin", "--delta-base-offset", "--quiet", "--stdout"),
			Stdin:  strings.NewReader(idLines("", wanted) + idLines("^", shared)),
			Stdout: writer,
		}))
		writer.CloseWithError(err)
		return err
	})
	var intakeErr error
	group.Go(func() error {
		receipt, intakeErr = store.intake(ctx, target, Delivery{Pack: reader, MaxBytes: math.MaxInt64, Wanted: wanted, Origin: Origin{Purpose: purpose}})
		reader.CloseWithError(intakeErr)
		return intakeErr
	})
	err = group.Wait()
	if refusal, refused := errors.AsType[*Refusal](intakeErr); refused {
		return Receipt{}, refusal
	}
	return receipt, err
}
