package bare

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

var (
	unsortedWarning = regexp.MustCompile(`object ([0-9a-f]{40}): treeNotSorted`)

	errManyUnsorted = fmt.Errorf("%w: treeNotSorted: over %d trees, or %d bytes of them, are out of order",
		ErrBadPack, limits.UnsortedTrees, limits.UnsortedTreeBytes)
)

// unsortedTrees collects, from index-pack's warnings, the trees that are out of
// order. Git finds a repeated name by comparing neighbours, so in these it can
// miss one, and a link and a folder of one name are a trap for a checkout.
type unsortedTrees struct {
	ids        []nip34.ObjectID
	unfinished []byte
}

func (trees *unsortedTrees) Write(data []byte) (int, error) {
	text := slices.Concat(trees.unfinished, data)
	whole := bytes.LastIndexByte(text, '\n') + 1
	for _, match := range unsortedWarning.FindAllSubmatch(text[:whole], -1) {
		if len(trees.ids) <= limits.UnsortedTrees {
			trees.ids = append(trees.ids, nip34.ObjectID(match[1]))
		}
	}
	trees.unfinished = text[whole:]
	return len(data), nil
}

// checkUnsorted refuses a pack if one of these trees has a name twice.
func (store *Store) checkUnsorted(ctx context.Context, view view, ids []nip34.ObjectID) error {
	if len(ids) == 0 {
		return nil
	}
	if len(ids) > limits.UnsortedTrees {
		return errManyUnsorted
	}
	var batch treeBatch
	err := store.runner.Run(ctx, view.aim(git.Command{
		Words: git.Words("cat-file", "--buffer", "--batch=%(objectsize)"),
		Stdin: strings.NewReader(idLines("", ids)), Stdout: &batch,
	}))
	if errors.Is(err, errManyUnsorted) {
		return errManyUnsorted
	} else if err != nil {
		return err
	}
	rest := batch.text.String()
	for _, id := range ids {
		header, after, _ := strings.Cut(rest, "\n")
		size, err := strconv.Atoi(header)
		if err != nil || size >= len(after) {
			return fmt.Errorf("git cat-file gave %.80q for tree %s", header, id)
		}
		if repeatsAName(after[:size]) {
			return fmt.Errorf("%w: object %s: duplicateEntries: a tree has one name twice%s", ErrBadPack, id, rewriteAdvice)
		}
		rest = after[size+1:]
	}
	return nil
}

// repeatsAName reads a tree that fsck has parsed. Each entry is "<mode> <name>\0<raw id>".
func repeatsAName(tree string) bool {
	const rawIDBytes = 20
	seen := map[string]bool{}
	for tree != "" {
		entry, rest, _ := strings.Cut(tree, "\x00")
		_, name, _ := strings.Cut(entry, " ")
		if seen[name] {
			return true
		}
		seen[name], tree = true, rest[min(rawIDBytes, len(rest)):]
	}
	return false
}

type treeBatch struct{ text strings.Builder }

func (batch *treeBatch) Write(data []byte) (int, error) {
	if batch.text.Len()+len(data) > limits.UnsortedTreeBytes {
		return 0, errManyUnsorted
	}
	return batch.text.Write(data)
}
