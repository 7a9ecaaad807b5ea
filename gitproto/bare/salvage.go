package bare

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

var errChanged = errors.New("the repository kept changing while it was being salvaged; try again")

// Salvage rebuilds a damaged repository from whatever is intact and complete, and
// drops the refs whose objects are lost. All the rest is moved to the folder
// that it returns, and stays there until the operator deletes it.
func (store *Store) Salvage(ctx context.Context, folder Folder) (aside string, err error) {
	return store.salvageRepeatedly(ctx, folder, func(string, string, []nip34.ObjectID) error { return nil })
}

// finishing may add to a rebuilt repository before it takes the place of the original, which had these tips.
type finishing func(original, rebuilt string, tips []nip34.ObjectID) error

func (store *Store) salvageRepeatedly(ctx context.Context, folder Folder, finish finishing) (aside string, err error) {
	const mostAttempts = 4
	for range mostAttempts {
		aside = filepath.Join(store.root, damagedName, time.Now().UTC().Format("20060102T150405.000000Z"), folder.Path)
		if err = store.salvage(ctx, folder, aside, finish); !errors.Is(err, errChanged) {
			break
		}
	}
	return aside, err
}

func (store *Store) salvage(ctx context.Context, folder Folder, aside string, finish finishing) error {
	original := store.visitFolder(folder)
	defer original.end()
	scratch := store.scratchPath()
	defer store.discard(scratch)
	damaged, err := original.replicate(filepath.Join(scratch, "damaged"))
	if err != nil {
		return err
	}
	rebuilt := store.visit(nip34.Repository{Identifier: nip34.Identifier(scratch)}) // a guard of its own
	defer rebuilt.end()
	rebuilt.folder = filepath.Join(scratch, "rebuilt")
	if err := writeEmptyRepository(rebuilt.folder); err != nil {
		return err
	}
	taken, err := store.retake(ctx, damaged, rebuilt)
	if err != nil {
		return err
	}
	if err := store.rescueRefs(ctx, damaged, rebuilt); err != nil {
		return err
	}
	if err := finish(original.folder, rebuilt.folder, damaged.refs.Objects()); err != nil {
		return err
	}
	if err := original.change(func() error { return store.exchange(original, damaged, rebuilt.folder, aside) }); err != nil {
		return err
	}
	for _, stem := range taken {
		err = errors.Join(err, os.RemoveAll(filepath.Join(aside, stem+".idx")), os.Remove(filepath.Join(aside, stem+".pack")))
	}
	return err
}

// retake puts each sound pack through intake, which makes its index anew and
// refuses it only if it reaches a lost object. It returns those taken, without extensions.
func (store *Store) retake(ctx context.Context, damaged replica, rebuilt visit) (taken []string, err error) {
	packs, err := listPacks(damaged.folder)
	if err != nil {
		return nil, err
	}
	var waiting []string
	for _, pack := range packs {
		waiting = append(waiting, "objects/pack/"+pack.name())
	}
	for _, name := range damaged.files {
		if stem, isPack := strings.CutSuffix(name, ".pack"); isPack && !slices.Contains(waiting, stem) {
			waiting = append(waiting, stem)
		}
	}
	waiting = slices.DeleteFunc(waiting, func(stem string) bool {
		// A pack that cannot be opened just now may be sound. Intake then fails the salvage.
		err := damaged.checkSum(stem + ".pack")
		failure, _ := errors.AsType[*fs.PathError](err)
		return err != nil && (failure == nil || failure.Op != "open" || errors.Is(err, fs.ErrNotExist))
	})
	// A pack that has lost its index has lost its place in the order too.
	for before := -1; before < len(taken); {
		before = len(taken)
		var refused []string
		for _, stem := range waiting {
			switch err := store.intakeFile(ctx, rebuilt, filepath.Join(damaged.folder, stem+".pack")); {
			case err == nil:
				taken = append(taken, stem)
			case errors.Is(err, ErrBadPack):
				refused = append(refused, stem)
			default:
				return nil, err
			}
		}
		waiting = refused
	}
	return taken, nil
}

func (store *Store) intakeFile(ctx context.Context, into visit, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = store.intake(ctx, into, Delivery{Pack: file, MaxBytes: math.MaxInt64, Origin: Origin{Purpose: required}})
	return err
}

// rescueRefs keeps each ref whose history can still be read, if need be out of a damaged pack.
func (store *Store) rescueRefs(ctx context.Context, damaged replica, rebuilt visit) error {
	tips := damaged.refs.Objects()
	types, err := store.lookUp(ctx, view{folder: rebuilt.folder}, tips)
	if err != nil {
		return err
	}
	kept, lacking := partition(tips, types)
	for _, id := range lacking {
		if rescued, err := store.rescue(ctx, damaged, rebuilt, id, kept); err != nil {
			return err
		} else if rescued {
			kept = append(kept, id)
		}
	}
	slices.Sort(kept)
	refs := nip34.Refs{Head: damaged.refs.Head, Tips: maps.Clone(damaged.refs.Tips)}
	maps.DeleteFunc(refs.Tips, func(_ nip34.RefName, id nip34.ObjectID) bool {
		_, found := slices.BinarySearch(kept, id)
		return !found
	})
	if _, err := nip34.ParseRefName(string(refs.Head)); err != nil {
		refs.Head = nip34.DefaultHead
	}
	packed, err := encodePackedRefs(refs)
	return errors.Join(err, writeSynced(filepath.Join(rebuilt.folder, "packed-refs"), packed),
		writeSynced(filepath.Join(rebuilt.folder, "HEAD"), encodeHead(refs.Head)), syncPaths(rebuilt.folder))
}

// rescue reports false if git cannot read all that the tip reaches, and fails if the machine is at fault.
func (store *Store) rescue(ctx context.Context, damaged replica, rebuilt visit, tip nip34.ObjectID, kept []nip34.ObjectID) (bool, error) {
	pack, err := store.ScratchFile()
	if err != nil {
		return false, err
	}
	defer pack.Close()
	err = store.runner.Run(ctx, view{folder: damaged.folder}.aim(git.Command{
		Words:  git.Words("pack-objects", "--revs", "--thin", "--delta-base-offset", "--quiet", "--stdout"),
		Stdin:  strings.NewReader(idLines("", []nip34.ObjectID{tip}) + idLines("^", kept)),
		Stdout: pack,
	}))
	if exit, failed := errors.AsType[*git.ExitError](err); failed && exit.Code > 0 { // a git that was killed has found nothing
		return false, nil
	}
	if err == nil {
		_, err = pack.Seek(0, io.SeekStart)
	}
	if err == nil {
		_, err = store.intake(ctx, rebuilt, Delivery{Pack: pack, MaxBytes: math.MaxInt64, Origin: Origin{Purpose: required}, Wanted: []nip34.ObjectID{tip}})
	}
	if errors.Is(err, ErrBadPack) || errors.Is(err, ErrLacksWanted) {
		return false, nil
	}
	return err == nil, err
}

// exchange swaps whole folders, so that git sees one repository or the other.
// It counts as a removal, since a transfer under way may rely on a lost object.
func (store *Store) exchange(original visit, damaged replica, rebuilt, aside string) error {
	files, err := objectFiles(original.folder)
	if err != nil {
		return err
	}
	if refs, _ := readFrame(original.folder); !slices.Equal(files, damaged.files) || !refs.Equal(damaged.refs) {
		return errChanged
	}
	if err := os.MkdirAll(filepath.Dir(aside), folderMode); err != nil {
		return err
	}
	for parent := filepath.Dir(aside); parent != filepath.Dir(store.root); parent = filepath.Dir(parent) {
		if err := syncPaths(parent); err != nil {
			return err
		}
	}
	store.owners.Lock()
	defer store.owners.Unlock()
	if err := os.Rename(original.folder, aside); err != nil {
		return err
	}
	if err := os.Rename(rebuilt, original.folder); err != nil {
		return errors.Join(err, os.Rename(aside, original.folder))
	}
	original.removals.Add(1)
	return syncPaths(filepath.Dir(aside), filepath.Dir(original.folder))
}
