package bare

import (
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
func (store *Store) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	source, target := store.visit(from), store.visit(to)
	defer source.end()
	defer target.end()
	source.objects.RLock()
	defer source.objects.RUnlock()
	target.objects.RLock()
	defer target.objects.RUnlock()

	targetRefs, exists, err := store.Refs(to)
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
	if err := linkPacks(source, target); err == nil {
		return nil
	} else if !errors.Is(err, errUnlinkable) {
		store.log.Debug("cannot link packs, so copying objects", "from", from, "to", to, "error", err)
	}
	shared, _ := partition(tips, inSource)
	_, err = store.transfer(context.Background(), view{folder: source.folder}.aim, target, wanted, shared)
	return source.explain(target.explain(err))
}

var errUnlinkable = errors.New("the target has objects, or the source has some outside packs")

// linkPacks leaves the target complete wherever it stops.
func linkPacks(source, target visit) error {
	packs, loose, err := source.inventory()
	if err != nil {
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
	ctx context.Context, atSource func(git.Command) git.Command, target visit, wanted, shared []nip34.ObjectID,
) (receipt Receipt, err error) {
	reader, writer := io.Pipe()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		err := store.runner.Run(ctx, atSource(git.Command{
			Words:  git.Words("pack-objects", "--revs", "--thin", "--delta-base-offset", "--quiet", "--stdout"),
			Stdin:  strings.NewReader(idLines("", wanted) + idLines("^", shared)),
			Stdout: writer,
		}))
		writer.CloseWithError(err)
		return err
	})
	group.Go(func() (err error) {
		receipt, err = store.intake(ctx, target, Delivery{Pack: reader, MaxBytes: math.MaxInt64, Wanted: wanted})
		reader.CloseWithError(err)
		return err
	})
	err = group.Wait()
	return receipt, err
}
