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

// strictness makes index-pack check every object in a pack, wanted or not: that
// all it names is in the pack or the repository, with the right type, and that it
// passes fsck. As the repository's objects are complete, so then are the pack's.
// Only the empty tree can be left out: git has it built in, and serves it anyway.
//
// The exceptions are flaws that old tools left in well-known histories, which
// cannot be mended without changing every id, and which endanger no checkout.
const strictness = "--strict=" +
	// Who wrote a commit or tag, and when.
	"badDate=ignore,badDateOverflow=ignore,zeroPaddedDate=ignore,badTimezone=ignore," +
	"badName=ignore,badEmail=ignore,missingEmail=ignore,missingNameBeforeEmail=ignore," +
	"missingSpaceBeforeDate=ignore,missingSpaceBeforeEmail=ignore," +
	"multipleAuthors=ignore,missingTaggerEntry=ignore," +
	// Text that git only displays.
	"badTagName=ignore,nulInCommit=ignore," +
	// Modes such as 040000 and 100664, which git reads as the usual ones.
	"zeroPaddedFilemode=ignore,badFilemode=ignore," +
	// A submodule at no commit. A null file or folder is still a missing object.
	"nullSha1=ignore," +
	// Entries out of order, which checkUnsorted takes a second look at.
	"treeNotSorted=warn"

// index has git check a pack and write it, with its index, into the view's quarantine.
func (store *Store) index(ctx context.Context, view view, pack *boundedPack) error {
	var unsorted unsortedTrees
	err := store.runner.Run(ctx, view.aim(git.Command{
		Words: git.Words("index-pack", "--stdin", "--fix-thin", strictness),
		// A few bytes of delta can claim a result of any size. Git adds one byte to each object.
		Environment: []string{"GIT_ALLOC_LIMIT=" + strconv.Itoa(limits.ObjectBytes+1)},
		Stdin:       pack,
		Stderr:      &unsorted,
	}))
	if err == nil {
		return store.checkUnsorted(ctx, view, unsorted.ids)
	}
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
	case !sendersFault || strings.Contains(complaint, store.root):
		return err
	case strings.HasPrefix(complaint, "attempting to allocate"):
		return fmt.Errorf("%w: unpacking it needs over %d bytes of memory at once", ErrBadPack, limits.ObjectBytes)
	default:
		return fmt.Errorf("%w: %s", ErrBadPack, complaint)
	}
}
