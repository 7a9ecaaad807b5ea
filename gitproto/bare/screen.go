package bare

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"graspd/gitproto/gitmodules"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// rewriteAdvice ends each refusal of something that is part of a history.
const rewriteAdvice = "; rewrite the commits that have this object, for example with git filter-repo, and send the new history"

// The names under which Windows or macOS would check out a file that git then
// reads. They are matched after withoutIgnorable.
var (
	gitmodulesName    = namePattern("gitmodules", "gi7eba")
	gitattributesName = namePattern("gitattributes", "gi7d29")
)

// namePattern matches a dot file in any case, with the endings that NTFS drops,
// and by its 8.3 short names, the later of which begin with some of a hash.
func namePattern(name, hash string) *regexp.Regexp {
	forms := []string{`\.` + name, name[:6] + "~[1-4]"}
	for kept := range len(hash) + 1 {
		forms = append(forms, fmt.Sprintf(`%s~[1-9]\d{%d}`, hash[:kept], len(hash)-kept))
	}
	return regexp.MustCompile(`(?i)(^|\\)(` + strings.Join(forms, "|") + `)[ .]*($|:)`)
}

// withoutIgnorable drops the characters that HFS+ leaves out of a name. Git ends one at invalid UTF-8.
func withoutIgnorable(name []byte) []byte {
	return bytes.Map(func(c rune) rune {
		switch {
		case c >= 0x200c && c <= 0x200f, c >= 0x202a && c <= 0x202e, c >= 0x206a && c <= 0x206f, c == 0xfeff:
			return -1
		case c == 0xfffd:
			return ':'
		default:
			return c
		}
	}, name)
}

// screening is the search of one pack for what would harm whoever clones it.
type screening struct {
	view view
	// modules and attributes are the blobs that new trees have as .gitmodules and .gitattributes.
	modules, attributes map[nip34.ObjectID]bool
	entries             *bufio.Reader
}

// screen applies the node's own rules to a quarantined pack that git has passed.
// They stand in for the fsck messages on which versions of git disagree.
func (store *Store) screen(ctx context.Context, quarantined view) error {
	screening := screening{
		view: quarantined, modules: map[nip34.ObjectID]bool{}, attributes: map[nip34.ObjectID]bool{},
		entries: bufio.NewReaderSize(nil, 8*limits.TreeEntryNameBytes),
	}
	if err := store.eachTree(ctx, quarantined, screening.readTree); err != nil {
		return err
	}
	blobs := slices.AppendSeq(slices.Collect(maps.Keys(screening.modules)), maps.Keys(screening.attributes))
	slices.Sort(blobs)
	return store.eachObject(ctx, quarantined, blobs, screening.checkBlob)
}

// readTree notes a tree's files of interest. Each entry is "<mode> <name>\0<raw id>".
func (screening *screening) readTree(tree nip34.ObjectID, _ int64, content io.Reader) error {
	screening.entries.Reset(content)
	for {
		entry, err := screening.entries.ReadSlice(0)
		if errors.Is(err, io.EOF) && len(entry) == 0 {
			return nil
		}
		mode, name, _ := bytes.Cut(bytes.TrimSuffix(entry, []byte{0}), []byte{' '})
		if errors.Is(err, bufio.ErrBufferFull) || len(name) > limits.TreeEntryNameBytes {
			if screening.stored(tree) {
				return nil
			}
			return fmt.Errorf("%w: object %s: largePathname: a name is over %d bytes long%s", ErrBadPack, tree, limits.TreeEntryNameBytes, rewriteAdvice)
		} else if err != nil {
			return err
		}
		blobs := screening.setFor(mode, name)
		raw, err := screening.entries.Peek(idBytes)
		if err != nil {
			return err
		}
		if blobs != nil {
			blob := nip34.ObjectID(hex.EncodeToString(raw))
			if !blobs[blob] && screening.stored(tree) {
				return nil
			}
			blobs[blob] = true
		}
		_, _ = screening.entries.Discard(idBytes) // they have been peeked at
	}
}

// setFor returns the set in which an entry's blob belongs, or nil.
func (screening *screening) setFor(mode, name []byte) map[nip34.ObjectID]bool {
	if !mayBeGitFile(name) || !isRegularFile(mode) {
		return nil
	}
	switch name := withoutIgnorable(name); {
	case gitmodulesName.Match(name):
		return screening.modules
	case gitattributesName.Match(name):
		return screening.attributes
	default:
		return nil
	}
}

// mayBeGitFile spares nearly every name the patterns, which would cost more than all the rest of an intake.
func mayBeGitFile(name []byte) bool {
	const shortest, ignorableE2, ignorableEF = len("gitmod~1"), 0xe2, 0xef
	switch {
	case len(name) < shortest:
		return false
	case name[0] == '.':
		return len(name) >= len(".gitmodules")
	case name[0] == ignorableE2 || name[0] == ignorableEF:
		return true
	default:
		return bytes.IndexByte(name[:shortest], '~') >= 0 || bytes.IndexByte(name, '\\') >= 0
	}
}

// isRegularFile reads an octal mode as git does, which lets it overflow.
func isRegularFile(mode []byte) bool {
	const typeBits, regular = 0o170000, 0o100000
	var bits uint32
	for _, digit := range mode {
		bits = bits<<3 + uint32(digit-'0')
	}
	return bits&typeBits == regular
}

// stored reports whether the repository has a tree already. A thin pack is given
// its bases, and an old flaw in one must not keep out the commit that removes it.
func (screening *screening) stored(tree nip34.ObjectID) bool {
	types, _ := findTypes([]nip34.ObjectID{tree}, screening.view.folder) // when in doubt, the tree is screened
	return types[tree] != ""
}

func (screening *screening) checkBlob(blob nip34.ObjectID, size int64, content io.Reader) error {
	var flaw error
	switch {
	case screening.attributes[blob] && size > limits.GitattributesBytes:
		flaw = fmt.Errorf("gitattributesLarge: a .gitattributes file is over %d bytes", limits.GitattributesBytes)
	case !screening.modules[blob]:
	case size > limits.GitmodulesBytes:
		flaw = fmt.Errorf("gitmodulesLarge: a .gitmodules file is over %d bytes", limits.GitmodulesBytes)
	default:
		var text strings.Builder
		if _, err := io.Copy(&text, content); err != nil {
			return err
		}
		flaw = gitmodules.Check(text.String())
	}
	if flaw != nil {
		return fmt.Errorf("%w: object %s: %w%s", ErrBadPack, blob, flaw, rewriteAdvice)
	}
	return nil
}
