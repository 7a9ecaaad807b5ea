package bare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Ways in which a delivery is at fault. The messages of errors that wrap these
// name no local path, and can be shown to whoever sent the pack.
var (
	ErrTooLarge    = errors.New("the pack is too large")
	ErrBadPack     = errors.New("the pack is damaged, incomplete or unsafe")
	ErrLacksWanted = errors.New("the pack lacks a wanted object")
)

// emptyPackBytes is the size of a pack's header and checksum.
const emptyPackBytes = 32

// Delivery is a pack on its way in, from a push or a fetch.
type Delivery struct {
	Into nip34.Repository
	// Pack may be thin. It is read to its end, and never after Intake returns. If
	// it can stall, it must either fail once the context ends, or be an io.Closer,
	// which Intake then closes.
	Pack io.Reader
	// MaxBytes is the most that Pack may hold.
	MaxBytes int64
	Wanted   []nip34.ObjectID
	// Partial asks that at least one wanted object be there afterwards, instead
	// of all. Otherwise nothing is kept.
	Partial bool
	// Untrusted holds the pack to limits.UnpackedBytes. What a node has taken in
	// parts must be able to move on whole, so only pushes and hunts set it.
	Untrusted bool
	Origin
}

// Receipt says what a delivery brought.
type Receipt struct {
	// Found are the wanted objects that the repository now has, in order.
	Found []nip34.ObjectID
	// Bytes is the size of the stored pack, which for a thin one includes its bases.
	Bytes int64
}

// Intake streams a pack into quarantine, checks it, and moves it in durably. On
// any error the repository is as it was. A failure to read the pack is returned
// wrapped; errors other than that, a *Refusal and this package's own are the node's fault.
func (store *Store) Intake(ctx context.Context, delivery Delivery) (Receipt, error) {
	if closer, closable := delivery.Pack.(io.Closer); closable {
		defer context.AfterFunc(ctx, func() { _ = closer.Close() })()
	}
	visit := store.visit(delivery.Into)
	defer visit.end()
	visit.objects.RLock()
	defer visit.objects.RUnlock()
	if _, err := store.Locate(delivery.Into); err != nil {
		return Receipt{}, err
	}
	receipt, err := store.intake(ctx, visit, delivery)
	return receipt, visit.explain(err)
}

func (store *Store) intake(ctx context.Context, visit visit, delivery Delivery) (receipt Receipt, _ error) {
	ctx, allowance, err := store.admit(ctx, Arrival{Into: visit.repository, Wanted: delivery.Wanted, Origin: delivery.Origin})
	if err != nil {
		return Receipt{}, err
	}
	defer func() { allowance.End(receipt.Bytes) }()
	view, err := store.quarantine(visit)
	defer store.discard(view.quarantine)
	if err != nil {
		return Receipt{}, err
	}
	if delivery.Untrusted {
		weighed := weigh(delivery.Pack, max(limits.UnpackedBytes, 2*uint64(delivery.MaxBytes)))
		defer weighed.Close()
		delivery.Pack = weighed
	}
	bounded := &boundedPack{reader: delivery.Pack, maxBytes: delivery.MaxBytes, allowance: allowance}
	if err := store.index(ctx, view, bounded, delivery.Purpose); err != nil {
		return Receipt{}, err
	}
	if err := store.checkSizes(ctx, view, allowance); err != nil {
		return Receipt{}, err
	}
	types, err := store.lookUp(ctx, view, delivery.Wanted)
	if err != nil {
		return Receipt{}, err
	}
	found, lacking := partition(delivery.Wanted, types)
	if len(lacking) > 0 && (!delivery.Partial || len(found) == 0) {
		return Receipt{}, fmt.Errorf("%w: %.64s", ErrLacksWanted, lacking[0])
	}

	pack, err := sealPack(view.quarantine)
	if err != nil {
		return Receipt{}, err
	}
	info, err := os.Stat(pack.data())
	if err != nil {
		return Receipt{}, err
	}
	if info.Size() == emptyPackBytes {
		return Receipt{Found: found}, nil
	}
	// Only now are the index and a thin pack's bases known.
	if err := allowance.Grow(packBytes(pack)); err != nil {
		return Receipt{}, err
	}
	if err := visit.change(func() error { return pack.moveInto(visit.folder) }); err != nil {
		return Receipt{}, err
	}
	return Receipt{Found: found, Bytes: info.Size()}, nil
}

// boundedPack fails, passing nothing more on, once it has read over maxBytes or its allowance.
type boundedPack struct {
	reader    io.Reader
	maxBytes  int64
	allowance Allowance
	readBytes int64
}

func (pack *boundedPack) Read(buffer []byte) (int, error) {
	count, err := pack.reader.Read(buffer)
	if pack.readBytes += int64(count); pack.readBytes > pack.maxBytes {
		return 0, ErrTooLarge
	}
	if err := pack.allowance.Grow(pack.readBytes); err != nil {
		return 0, err
	}
	return count, err
}
