package bare

import (
	"context"
	"net/netip"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Warden rations the disk. The store asks it before it takes up room.
type Warden interface {
	// Admit opens an allowance, which must be ended. The context that it returns
	// ends, with a *Refusal as its cause, if the arrival must stop.
	Admit(ctx context.Context, arrival Arrival) (context.Context, Allowance, error)
	// Spare refuses to let a repository be rewritten if the disk lacks room for the second copy.
	Spare(bytes int64, rewrite Rewrite) error
}

// Allowance is the room that one arrival has been given so far.
type Allowance interface {
	// Grow asks for this much in all. After a refusal the allowance holds nothing.
	Grow(totalBytes int64) error
	// ObjectBytes bounds one object once inflated, and is zero for no bound.
	ObjectBytes() (int64, error)
	// End gives the room back. What was stored is by then part of the store's Usage.
	End(storedBytes int64)
}

// Arrival is objects that are about to enter a repository.
type Arrival struct {
	Into   nip34.Repository
	Wanted []nip34.ObjectID
	Origin
}

// Origin is why objects come, and from whom.
type Origin struct {
	Purpose Purpose
	// Upload is the id under which an Uploaded pack is recorded, and Client its sender.
	Upload wire.ID
	Client netip.Prefix
}

// Purpose decides which quotas apply.
type Purpose int

// The purposes.
const (
	// Hunted objects are for whichever stored events name them.
	Hunted Purpose = iota
	// Stated objects are for a signed state, or the operator's import.
	Stated
	// Proposed objects are, at least in part, for a pull request.
	Proposed
	// Uploaded objects are, at least in part, for a refs/nostr ref that no event claims.
	Uploaded
	// Copied objects are in another repository already, and may be for a pull request.
	Copied
	// required objects are here already, and cannot be done without. The warden is not asked.
	required
)

// Rewrite is why a repository's packs are written afresh.
type Rewrite int

// The rewrites.
const (
	Merging Rewrite = iota
	Pruning
)

// Refusal is a want of room. Its words name the limit, and can be shown to anyone.
type Refusal struct {
	Reason string
	// Passing is set if the node's disk is short, and not the pack too large for a quota.
	Passing bool
}

func (refusal *Refusal) Error() string { return refusal.Reason }

// Is makes a pack that is over a quota an ErrTooLarge.
func (refusal *Refusal) Is(target error) bool { return target == ErrTooLarge && !refusal.Passing }

// Ration puts the store under a warden. Without one, nothing is refused.
func (store *Store) Ration(warden Warden) { store.warden.Store(&warden) }

func (store *Store) admit(ctx context.Context, arrival Arrival) (context.Context, Allowance, error) {
	if warden := store.warden.Load(); warden != nil && arrival.Purpose != required {
		return (*warden).Admit(ctx, arrival)
	}
	return ctx, unrationed{}, nil
}

// spare asks for room to write these packs again.
func (store *Store) spare(packs []pack, rewrite Rewrite) error {
	if warden := store.warden.Load(); warden != nil {
		return (*warden).Spare(packBytes(packs...), rewrite)
	}
	return nil
}

type unrationed struct{}

func (unrationed) Grow(int64) error            { return nil }
func (unrationed) ObjectBytes() (int64, error) { return 0, nil }
func (unrationed) End(int64)                   {}
