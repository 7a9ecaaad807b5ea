package bare

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/limits"
)

// index has git check a pack and write it, with its index, into the view's quarantine.
//
// Git checks every object, wanted or not: that all it names is in the pack or the
// repository, with the right type. As the repository's objects are complete, so
// then are the pack's. Only the empty tree can be left out: git has it built in.
func (store *Store) index(ctx context.Context, view view, pack *boundedPack, purpose Purpose) error {
	if purpose == Copied || purpose == required {
		return store.indexHosted(ctx, view, pack)
	}
	return store.indexNew(ctx, view, pack)
}

// indexHosted is for objects that the node has accepted before. It applies no
// rule that could have changed since, whether git's or the node's.
func (store *Store) indexHosted(ctx context.Context, view view, pack *boundedPack) error {
	// Git exits with this after indexing a sound pack that needs objects from the repository.
	const buildsOnRepository = 1
	err := store.runner.Run(ctx, view.aim(git.Command{
		// The last option checks links as --strict does, but without fsck.
		Words: git.Words("index-pack", "--stdin", "--fix-thin", "--check-self-contained-and-connected"),
		Stdin: pack,
	}))
	exit, failed := errors.AsType[*git.ExitError](err)
	if err == nil || (failed && exit.Code == buildsOnRepository) {
		return nil
	}
	return store.blame(err, pack)
}

// indexNew also refuses what would harm a client.
func (store *Store) indexNew(ctx context.Context, view view, pack *boundedPack) error {
	strictness, err := store.currentStrictness(ctx)
	if err != nil {
		return err
	}
	var unsorted unsortedTrees
	err = store.runner.Run(ctx, view.aim(git.Command{
		Words: git.Words("index-pack", "--stdin", "--fix-thin", strictness.Option()),
		// A few bytes of delta can claim a result of any size. Git adds one byte to each object.
		Environment: []string{"GIT_ALLOC_LIMIT=" + strconv.Itoa(limits.ObjectBytes+1)},
		Stdin:       pack,
		Stderr:      &unsorted,
	}))
	if _, failed := errors.AsType[*git.ExitError](err); failed {
		store.strictness.Store(nil) // git may have been upgraded under the running node
	}
	if err != nil {
		return store.blame(err, pack)
	}
	if err := store.checkUnsorted(ctx, view, unsorted.ids); err != nil {
		return err
	}
	return store.screen(ctx, view)
}

func (store *Store) currentStrictness(ctx context.Context) (*git.Strictness, error) {
	if known := store.strictness.Load(); known != nil {
		return known, nil
	}
	strictness, err := store.runner.Strictness(ctx)
	if err == nil {
		store.strictness.Store(strictness)
	}
	return strictness, err
}

// blame turns a failure of index-pack into one of this package's errors, if the pack is at fault.
func (store *Store) blame(err error, pack *boundedPack) error {
	if refusal, refused := errors.AsType[*Refusal](err); refused {
		return refusal
	}
	if errors.Is(err, ErrTooLarge) {
		return fmt.Errorf("%w: over %d bytes", ErrTooLarge, pack.maxBytes)
	}
	if errors.Is(err, ErrBadPack) {
		return errors.Unwrap(err) // without the name of git's command
	}
	exit, failed := errors.AsType[*git.ExitError](err)
	if !failed {
		return err
	}
	complaint, sendersFault := exit.Complaint()
	switch {
	case !sendersFault, strings.Contains(complaint, store.root), strings.HasPrefix(complaint, "Unhandled message id"):
		return err
	case strings.HasPrefix(complaint, "attempting to allocate"):
		return fmt.Errorf("%w: unpacking it needs over %d bytes of memory at once", ErrBadPack, limits.ObjectBytes)
	case strings.Contains(complaint, "fsck error"):
		flaw, _, _ := strings.Cut(complaint, "; fsck error")
		return fmt.Errorf("%w: %s%s", ErrBadPack, flaw, rewriteAdvice)
	default:
		return fmt.Errorf("%w: %s", ErrBadPack, complaint)
	}
}
