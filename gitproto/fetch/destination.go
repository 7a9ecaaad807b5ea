package fetch

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// destination is the repository that a fetch fills, and how far the fetch has got.
type destination struct {
	repositories *bare.Store
	into         nip34.Repository
	maxBytes     int64

	missing []messages.Want
	found   []nip34.ObjectID
	// sharedTips are the source's tips that are here too.
	sharedTips idSet
	haves      []nip34.ObjectID
}

// want sets out what is to be fetched. Time has passed since the list was made.
func (store *destination) want(wants []messages.Want) error {
	store.missing = slices.DeleteFunc(slices.Clone(wants), func(want messages.Want) bool { return !sha1(want.Object) })
	here, err := store.present(store.missingObjects())
	store.gain(here)
	return err
}

func (store *destination) missingObjects() (ids []nip34.ObjectID) {
	for _, want := range store.missing {
		ids = append(ids, want.Object)
	}
	return ids
}

func (store *destination) gain(ids []nip34.ObjectID) {
	store.found = append(store.found, ids...)
	gained := setOf(ids)
	store.missing = slices.DeleteFunc(store.missing, func(want messages.Want) bool { return gained.has(want.Object) })
}

func (store *destination) present(ids []nip34.ObjectID) ([]nip34.ObjectID, error) {
	types, err := store.repositories.Objects(store.into, ids)
	return filter(ids, func(id nip34.ObjectID) bool { return types[id] != "" }), err
}

// compare works out what need not be sent. The source's own tips are sure to be
// understood, and cover objects that no ref shows yet because their event is
// held. Of our tips, the best are those that the wants will replace.
func (store *destination) compare(offer *advertisement) error {
	refs, _, err := store.repositories.BaseRefs(store.into)
	if err != nil {
		return err
	}
	shared, err := store.present(distinct(slices.Sorted(maps.Values(offer.named)), offer.tips))
	if err != nil {
		return err
	}
	likeliest := []nip34.ObjectID{refs.Tips[refs.Head]}
	for _, want := range store.missing {
		likeliest = append(likeliest, refs.Tips[want.Ref])
	}
	haves := distinct(likeliest, store.found, shared, refs.Objects())
	store.sharedTips, store.haves = setOf(shared), haves[:min(len(haves), limits.FetchHaves)]
	return nil
}

// take keeps a pack if it is sound, complete and brings a missing object. It
// reports whether it brought one.
func (store *destination) take(ctx context.Context, pack *pack) (gained bool, _ error) {
	var reporter sync.WaitGroup
	dealtWith := make(chan struct{})
	reporter.Go(func() { pack.pace.indexing(pack.arrived, dealtWith) })
	receipt, err := store.repositories.Intake(git.Remote(ctx), bare.Delivery{
		Into: store.into, Pack: pack, MaxBytes: store.maxBytes, Wanted: store.missingObjects(), Partial: true, Untrusted: true,
	})
	close(dealtWith)
	reporter.Wait()

	_, overQuota := errors.AsType[*bare.Refusal](err)
	switch {
	case overQuota:
		return false, fail(messages.FetchAborted, "%v", err) // no fault of the source's
	case errors.Is(err, git.ErrBusy):
		return false, fail(messages.FetchAborted, "this node is busy with other git transfers")
	case err == nil:
		store.gain(receipt.Found)
		return true, nil
	case errors.Is(err, bare.ErrLacksWanted):
		return false, nil
	case errors.Is(err, bare.ErrBadPack) && pack.shallow:
		return false, fail(messages.FetchBadData, "the source is shallow: %v", err)
	case errors.Is(err, bare.ErrBadPack), errors.Is(err, bare.ErrTooLarge):
		return false, fail(messages.FetchBadData, "%v", err)
	default:
		return false, err
	}
}
