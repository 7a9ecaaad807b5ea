package bare

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Order is a thin pack to be made for another node.
type Order struct {
	From nip34.Repository
	// Wants must all be there. Haves that are not are passed over.
	Wants, Haves []nip34.ObjectID
	MaxBytes     int64
	// Name names the pack after its SHA-256.
	Name func(digest [sha256.Size]byte) string
}

// PackThin puts a pack of what the wants reach, and the haves do not, on the Outgoing shelf.
func (store *Store) PackThin(ctx context.Context, order Order) (name string, err error) {
	visit := store.visit(order.From)
	defer visit.end()
	// Held until the pack is shelved, where a pruning will find it.
	visit.objects.RLock()
	defer visit.objects.RUnlock()
	if _, err := store.Locate(order.From); err != nil {
		return "", err
	}
	defer func() { err = visit.explain(err) }()
	source := view{folder: visit.folder}
	types, err := store.lookUp(ctx, source, slices.Concat(order.Wants, order.Haves))
	if err != nil {
		return "", err
	}
	if _, lacking := partition(order.Wants, types); len(lacking) > 0 {
		return "", fmt.Errorf("%s does not have %.64q", order.From, lacking[0])
	}
	shared, _ := partition(order.Haves, types)

	draft, err := store.Draft()
	if err != nil {
		return "", err
	}
	defer store.discard(draft.Name())
	defer draft.Close()
	digest := sha256.New()
	err = store.runner.Run(ctx, source.aim(git.Command{
		// With one thread the same objects give the same bytes, so a transfer outlives even the loss of its pack.
		Words:  git.Words("pack-objects", "--revs", "--thin", "--delta-base-offset", "--threads=1", "--quiet", "--stdout"),
		Stdin:  strings.NewReader(idLines("", order.Wants) + idLines("^", shared)),
		Stdout: io.MultiWriter(&boundedDraft{store: store, file: draft, maxBytes: order.MaxBytes}, digest),
	}))
	if err == nil {
		err = draft.Sync()
	}
	if err != nil {
		return "", err
	}
	name = order.Name([sha256.Size]byte(digest.Sum(nil)))
	return name, store.shelve(Outgoing, visit, draft.Name(), name)
}

// boundedDraft asks for room a stride at a time. The first is free, so that a
// node which is short of disk can still hand on small changes.
type boundedDraft struct {
	store                  *Store
	file                   *os.File
	maxBytes, writtenBytes int64
}

func (draft *boundedDraft) Write(data []byte) (int, error) {
	const strideBytes = 4 * limits.MiB
	before := draft.writtenBytes
	if draft.writtenBytes += int64(len(data)); draft.writtenBytes > draft.maxBytes {
		return 0, fmt.Errorf("%w: over %d bytes", ErrTooLarge, draft.maxBytes)
	}
	if before/strideBytes != draft.writtenBytes/strideBytes {
		if err := draft.store.aboveFloor(strideBytes); err != nil {
			return 0, err
		}
	}
	return draft.file.Write(data)
}

// Foresee asks whether a pack would be let in, and whether the disk can shelve
// the part of it that is yet to come. It takes no room.
func (store *Store) Foresee(ctx context.Context, arrival Arrival, packBytes, comingBytes int64) error {
	_, allowance, err := store.admit(ctx, arrival)
	if err != nil {
		return err
	}
	defer allowance.End(0)
	if err := allowance.Grow(packBytes); err != nil {
		return err
	}
	return store.aboveFloor(comingBytes)
}

// aboveFloor refuses bytes that, like a merge, can wait until the disk has room to spare.
func (store *Store) aboveFloor(bytes int64) error {
	if warden := store.warden.Load(); warden != nil {
		return (*warden).Spare(bytes, Merging)
	}
	return nil
}
