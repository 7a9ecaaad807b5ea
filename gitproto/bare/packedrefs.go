package bare

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sort"
	"strings"

	"graspd/messages/nip34"
)

// The header does not claim "peeled", so git looks into annotated tags itself.
const packedRefsHeader = "# pack-refs with: sorted \n"

// A pull request's line is an object id, a space, the ref's prefix, an event id and a newline.
const (
	eventIDDigits = 64
	pullLineBytes = idDigits + 1 + len(nip34.PullRequestPrefix) + eventIDDigits + 1
)

func packedRefsFile(folder string) string { return filepath.Join(folder, "packed-refs") }

func encodePackedRefs(refs nip34.Refs) ([]byte, error) {
	packed := []byte(packedRefsHeader)
	for _, name := range refs.Names() {
		if err := checkRef(name, refs.Tips[name]); err != nil {
			return nil, err
		}
		packed = appendRefLine(packed, name, refs.Tips[name])
	}
	return packed, nil
}

func checkRef(name nip34.RefName, tip nip34.ObjectID) error {
	if _, err := nip34.ParseRefName(string(name)); err != nil {
		return err
	}
	if !storable(tip) {
		return fmt.Errorf("%s cannot point at %.80q, which is not a SHA-1 object id", name, tip)
	}
	return nil
}

func appendRefLine(lines []byte, name nip34.RefName, tip nip34.ObjectID) []byte {
	return fmt.Appendf(lines, "%s %s\n", tip, name)
}

// readPackedRefs takes any file that git could have written.
func readPackedRefs(folder string, tips map[nip34.RefName]nip34.ObjectID) error {
	path := packedRefsFile(folder)
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for line := range strings.Lines(string(content)) {
		if line[0] == '#' || line[0] == '^' {
			continue
		}
		ref := splitRefLine(line)
		if !storable(ref.Tip) || ref.Name == "" {
			return fmt.Errorf("%s has the malformed line %.80q", path, line)
		}
		tips[ref.Name] = ref.Tip
	}
	return nil
}

func splitRefLine(line string) Ref {
	tip, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
	return Ref{Name: nip34.RefName(name), Tip: nip34.ObjectID(tip)}
}

func isPullLine(line string) bool {
	const separator = " " + nip34.PullRequestPrefix
	return len(line) == pullLineBytes && line[pullLineBytes-1] == '\n' && strings.HasPrefix(line[idDigits:], separator) &&
		isLowerHex(line[:idDigits]) && isLowerHex(line[idDigits+len(separator):pullLineBytes-1])
}

// isLowerHex uses a table, since a processor cannot predict comparisons with random digits.
func isLowerHex(text string) bool {
	for index := range len(text) {
		if !lowerHex[text[index]] {
			return false
		}
	}
	return true
}

var lowerHex = func() (digits [256]bool) {
	for _, digit := range "0123456789abcdef" {
		digits[digit] = true
	}
	return digits
}()

// packedRefs is an open packed-refs file that the node wrote. Strangers decide how
// many pull requests it lists. Their lines are adjacent, sorted and of one width,
// so they are searched and copied without being parsed.
type packedRefs struct {
	file *os.File
	// before and after are the refs on either side of the pull requests', in order.
	before, after []Ref
	pullsOffset   int64
	pullCount     int
}

// openPackedRefs needs the files held. It fails for a repository that has loose
// refs, or whose file is absent or not as the node writes one. The caller closes the result.
func openPackedRefs(folder string) (*packedRefs, error) {
	loose, err := os.ReadDir(filepath.Join(folder, "refs"))
	if err != nil || len(loose) > 0 {
		return nil, errors.Join(errIrregular, err)
	}
	file, err := os.Open(packedRefsFile(folder))
	if err != nil {
		return nil, err
	}
	packed := &packedRefs{file: file}
	if err := packed.readAroundPulls(); err != nil {
		packed.close()
		return nil, err
	}
	return packed, nil
}

func (packed *packedRefs) close() { _ = packed.file.Close() } // it was only read

func (packed *packedRefs) readAroundPulls() error {
	info, err := packed.file.Stat()
	if err != nil {
		return err
	}
	lines := bufio.NewReader(packed.file)
	header, err := lines.ReadString('\n')
	if err != nil || header != packedRefsHeader {
		return errIrregular
	}
	var beforeBytes int64
	packed.before, beforeBytes, err = readUntilPull(lines)
	if err != nil {
		return err
	}
	packed.pullsOffset = int64(len(header)) + beforeBytes
	// No ref name has a space, so part of a later line cannot pass for a pull request's.
	mostPulls := int(info.Size()-packed.pullsOffset) / pullLineBytes
	packed.pullCount = sort.Search(mostPulls, func(index int) bool {
		_, err := packed.pull(index)
		return err != nil
	})

	afterOffset := packed.offset(packed.pullCount)
	lines.Reset(io.NewSectionReader(packed.file, afterOffset, info.Size()))
	var afterBytes int64
	packed.after, afterBytes, err = readUntilPull(lines)
	if err == nil && afterOffset+afterBytes != info.Size() {
		return errIrregular
	}
	return err
}

// readUntilPull reads refs up to the first pull request's line, or to the end.
func readUntilPull(lines *bufio.Reader) (refs []Ref, sizeBytes int64, _ error) {
	var previous nip34.RefName
	for {
		line, err := lines.ReadString('\n')
		if (line == "" && errors.Is(err, io.EOF)) || isPullLine(line) {
			return refs, sizeBytes, nil
		}
		if err != nil {
			return nil, 0, err
		}
		ref := splitRefLine(line)
		if checkRef(ref.Name, ref.Tip) != nil || ref.Name <= previous || underPulls(ref.Name) {
			return nil, 0, errIrregular
		}
		refs = append(refs, ref)
		sizeBytes += int64(len(line))
		previous = ref.Name
	}
}

func underPulls(name nip34.RefName) bool {
	return strings.HasPrefix(string(name), nip34.PullRequestPrefix)
}

// offset is where the line of the pull request with this index begins.
func (packed *packedRefs) offset(index int) int64 {
	return packed.pullsOffset + int64(index)*int64(pullLineBytes)
}

func (packed *packedRefs) pull(index int) (Ref, error) {
	var buffer [pullLineBytes]byte
	if _, err := packed.file.ReadAt(buffer[:], packed.offset(index)); err != nil {
		return Ref{}, err
	}
	line := string(buffer[:])
	if !isPullLine(line) {
		return Ref{}, errIrregular
	}
	return splitRefLine(line), nil
}

// findPull returns the index at which a pull request's ref is or belongs, and its tip, which is "" if it is absent.
func (packed *packedRefs) findPull(name nip34.RefName) (index int, tip nip34.ObjectID, failure error) {
	index = sort.Search(packed.pullCount, func(index int) bool {
		ref, err := packed.pull(index)
		if err != nil {
			failure = err
		}
		if ref.Name == name {
			tip = ref.Tip
		}
		return ref.Name >= name
	})
	return index, tip, failure
}

// all returns every ref, in order.
func (packed *packedRefs) all() ([]Ref, error) {
	var lines strings.Builder
	lines.Grow(packed.pullCount * pullLineBytes)
	if _, err := io.Copy(&lines, packed.pullLines(0, packed.pullCount)); err != nil {
		return nil, err
	}
	refs := make([]Ref, 0, len(packed.before)+packed.pullCount+len(packed.after))
	refs = append(refs, packed.before...)
	for line := range strings.Lines(lines.String()) {
		if !isPullLine(line) {
			return nil, errIrregular
		}
		refs = append(refs, splitRefLine(line))
	}
	refs = append(refs, packed.after...)
	for index := 1; index < len(refs); index++ {
		if refs[index-1].Name >= refs[index].Name {
			return nil, errIrregular
		}
	}
	return refs, nil
}

func (packed *packedRefs) pullLines(from, to int) io.Reader {
	return io.NewSectionReader(packed.file, packed.offset(from), packed.offset(to)-packed.offset(from))
}

// splice returns the text of a file that has these refs, and those of this file's
// pull requests that are not named. The names must be sorted and distinct, and
// include every name in refs that is under refs/nostr.
func (packed *packedRefs) splice(refs nip34.Refs, named []nip34.RefName) (io.Reader, error) {
	before, after := []byte(packedRefsHeader), []byte(nil)
	for _, name := range refs.Names() {
		switch {
		case underPulls(name):
		case name < nip34.PullRequestPrefix:
			before = appendRefLine(before, name, refs.Tips[name])
		default:
			after = appendRefLine(after, name, refs.Tips[name])
		}
	}
	pieces := []io.Reader{bytes.NewReader(before)}
	next := 0
	for _, name := range named {
		index, oldTip, err := packed.findPull(name)
		if err != nil || index < next {
			return nil, errors.Join(errIrregular, err)
		}
		pieces = append(pieces, packed.pullLines(next, index))
		next = index
		if oldTip != "" {
			next++
		}
		if tip := refs.Tips[name]; tip != "" {
			pieces = append(pieces, bytes.NewReader(appendRefLine(nil, name, tip)))
		}
	}
	pieces = append(pieces, packed.pullLines(next, packed.pullCount), bytes.NewReader(after))
	return io.MultiReader(pieces...), nil
}
