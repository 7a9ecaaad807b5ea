package bare

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

const (
	// crowdedPacks is how many packs call for a merge. Git may search them all for each object.
	crowdedPacks = 16
	// bitmapBytes is the size from which a repository gets a bitmap without waiting for packs to pile up.
	bitmapBytes = 4 * limits.MiB
)

// mergeFrom picks the oldest pack to merge with all that came after it, given
// their sizes. A pack is rewritten only once those after it come to half its
// size, so each byte is rewritten a logarithmic number of times.
func mergeFrom(sizes []int64) int {
	from, later := len(sizes)-2, int64(0)
	for i, size := range slices.Backward(sizes) {
		if size < 2*later {
			from = i
		}
		later += size
	}
	return from
}

// planMerge returns the packs that need merging, which are always the newest.
func planMerge(held contents) ([]pack, error) {
	sizes, total := make([]int64, len(held.packs)), int64(0)
	for i, pack := range held.packs {
		info, err := os.Stat(pack.data())
		if err != nil {
			return nil, err
		}
		sizes[i], total = info.Size(), total+info.Size()
	}
	crowded := len(held.packs) >= crowdedPacks
	hasBranch := slices.ContainsFunc(held.refs.Names(), nip34.RefName.Branch)
	switch {
	case len(held.loose) > 0, (crowded || total >= bitmapBytes) && hasBranch && !slices.ContainsFunc(held.packs, pack.hasBitmap):
		return held.packs, nil
	case crowded:
		return held.packs[mergeFrom(sizes):], nil
	default:
		return nil, nil
	}
}

// merge replaces packs by one with the same objects. Those that arrive meanwhile stay as they are.
func (tending *tending) merge(ctx context.Context) error {
	held, err := tending.visit.contents()
	if err != nil {
		return err
	}
	old, err := planMerge(held)
	if err != nil || len(old) == 0 {
		return err
	}
	if err := tending.store.spare(old, Merging); err != nil {
		return err
	}
	shop, err := tending.store.openWorkshop(tending.visit.folder, held)
	defer shop.close()
	if err != nil {
		return err
	}
	whole := len(old) == len(held.packs)
	merged, err := shop.pack(ctx, mergeCommand(old, whole))
	if err == nil && whole {
		shop.writeGraph(ctx)
	}
	return tending.swap(ctx, func() error {
		folder := tending.visit.folder
		current, readErr := readContents(folder)
		if readErr == nil && slices.ContainsFunc(held.packs, func(pack pack) bool { return !current.hasPack(pack) }) {
			return ErrOvertaken // by Prune, whose work must not be undone
		}
		if err := errors.Join(err, readErr); err != nil {
			return err
		}
		if err := tending.replace(old, held.loose, merged); err != nil {
			return err
		}
		tending.MergedPacks = len(old)
		return shop.deliverGraph(folder)
	})
}

func mergeCommand(old []pack, whole bool) git.Command {
	if whole {
		return git.Command{Words: git.Words("pack-objects", "--all", "--keep-unreachable", "--pack-loose-unreachable",
			"--write-bitmap-index", "--delta-base-offset", "--threads=1", "--quiet")}
	}
	var names strings.Builder
	for _, pack := range old {
		names.WriteString(filepath.Base(pack.data()) + "\n")
	}
	return git.Command{
		Words: git.Words("pack-objects", "--stdin-packs", "--delta-base-offset", "--threads=1", "--quiet"),
		Stdin: strings.NewReader(names.String()),
	}
}

// replace puts a pack in the place of the oldest that it replaces, and then
// retires those newest first. The caller holds the files.
func (tending *tending) replace(old []pack, loose []string, successor pack) error {
	folder, arrivedAt := tending.visit.folder, tending.now
	if len(old) > 0 {
		arrivedAt = old[0].arrivedAt
	}
	if err := os.RemoveAll(filepath.Join(packFolder(folder), "multi-pack-index")); err != nil {
		return err
	}
	if err := successor.moveIntoAt(folder, arrivedAt); err != nil {
		return err
	}
	for _, pack := range slices.Backward(old) {
		if pack.name() == successor.name() {
			continue
		}
		if err := tending.retire(pack); err != nil {
			return err
		}
	}
	for _, name := range loose {
		if err := os.RemoveAll(filepath.Join(objectFolder(folder), name)); err != nil {
			return err
		}
	}
	return nil
}
