package bare

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
)

// checkSizes refuses a quarantined object that is too large once inflated and
// its deltas applied. Git's own bound will not do: it misses the blobs that are
// streamed, and a low one would refuse a long table of small objects.
func (store *Store) checkSizes(ctx context.Context, quarantined view, allowance Allowance) error {
	mostBytes, err := allowance.ObjectBytes()
	if err != nil || mostBytes == 0 {
		return err
	}
	large := largeObjects{mostBytes: mostBytes}
	err = store.runner.Run(ctx, view{folder: quarantined.folder}.aim(git.Command{
		Words:       git.Words("cat-file", "--buffer", "--unordered", "--batch-all-objects", "--batch-check=%(objectname) %(objectsize)"),
		Environment: []string{"GIT_OBJECT_DIRECTORY=" + objectFolder(quarantined.quarantine)},
		Stdout:      &large,
	}))
	if err != nil {
		return err
	}
	// A thin pack has been given its bases, which may date from before the quota.
	old, err := store.lookUp(ctx, view{folder: quarantined.folder}, large.ids)
	if err != nil {
		return err
	}
	if _, added := partition(large.ids, old); len(added) > 0 {
		return &Refusal{Reason: fmt.Sprintf("object %s is over this node's limit of %d bytes for one object (%s)", added[0], mostBytes, policy.ObjectBytes)}
	}
	if large.overflowed {
		return &Refusal{Reason: fmt.Sprintf("the pack has many objects over this node's limit of %d bytes (%s)", mostBytes, policy.ObjectBytes)}
	}
	return nil
}

// largeObjects reads lines of an id and a size.
type largeObjects struct {
	mostBytes  int64
	ids        []nip34.ObjectID
	overflowed bool
	unfinished string
}

func (large *largeObjects) Write(data []byte) (int, error) {
	text := large.unfinished + string(data)
	end := strings.LastIndexByte(text, '\n') + 1
	large.unfinished = text[end:]
	for line := range strings.Lines(text[:end]) {
		id, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch size, err := strconv.ParseInt(digits, 10, 64); {
		case err != nil:
			return 0, fmt.Errorf("git listed %.80q as an object and its size", line)
		case size <= large.mostBytes:
		case len(large.ids) == limits.OversizeBases:
			large.overflowed = true
		default:
			large.ids = append(large.ids, nip34.ObjectID(strings.Clone(id)))
		}
	}
	return len(data), nil
}
