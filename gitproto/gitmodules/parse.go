package gitmodules

import (
	"iter"
	"strings"
)

// entry is one setting or, if it has no key, the start of a section.
type entry struct {
	// section is spelled as git config lists it: [submodule "lib"] is submodule.lib.
	section    string
	key, value string
}

const (
	letters       = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	keyCharacters = letters + "0123456789-"
	blanks        = " \t\r"
)

// entries reads git's configuration syntax. It must see every setting that git
// would, which the parsers in libraries do not promise. Git stops at a line that
// it cannot read; entries goes on with the next, as a more lenient client might.
func entries(content string) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		const byteOrderMark = "\ufeff"
		text := cursor{rest: strings.ReplaceAll(strings.TrimPrefix(content, byteOrderMark), "\r\n", "\n")}
		var section string
		for text.take(blanks + "\n"); text.rest != ""; text.take(blanks + "\n") {
			found, ok := text.entry(section)
			if !ok {
				_, text.rest, _ = strings.Cut(text.rest, "\n")
				continue
			}
			section = found.section
			if !yield(found) {
				return
			}
		}
	}
}

// cursor is the text that is yet to be read. A method that fails leaves it on the line at fault.
type cursor struct{ rest string }

// take reads a run of characters from a set.
func (text *cursor) take(set string) string {
	before := text.rest
	text.rest = strings.TrimLeft(before, set)
	return before[:len(before)-len(text.rest)]
}

// skip passes over a prefix, if it is there.
func (text *cursor) skip(prefix string) (found bool) {
	text.rest, found = strings.CutPrefix(text.rest, prefix)
	return found
}

// next reads a character, unless the line has ended.
func (text *cursor) next() (character byte, ok bool) {
	if text.rest == "" || text.rest[0] == '\n' {
		return 0, false
	}
	character, text.rest = text.rest[0], text.rest[1:]
	return character, true
}

// entry reads a section's header or a setting, and fails on a comment too.
func (text *cursor) entry(section string) (entry, bool) {
	if text.skip("[") {
		name, ok := text.header()
		return entry{section: name}, ok
	}
	key := strings.ToLower(text.take(keyCharacters))
	text.take(" \t")
	if key == "" || !text.skip("=") {
		return entry{}, false
	}
	value, ok := text.value()
	value, _, _ = strings.Cut(value, "\x00") // git holds it in a C string
	return entry{section: section, key: key, value: value}, ok
}

// header reads the rest of [section], [section.subsection] or [section "subsection"].
func (text *cursor) header() (string, bool) {
	name := []byte(strings.ToLower(text.take(keyCharacters + ".")))
	if text.take(blanks) == "" {
		return string(name), text.skip("]")
	}
	if !text.skip(`"`) {
		return "", false
	}
	name = append(name, '.')
	for !text.skip(`"`) {
		text.skip(`\`)
		character, ok := text.next()
		if !ok {
			return "", false
		}
		name = append(name, character)
	}
	return string(name), text.skip("]")
}

var escapes = map[byte]byte{'n': '\n', 't': '\t', 'b': '\b', '\\': '\\', '"': '"'}

// value reads to the end of the line, or of the last line that continues it.
func (text *cursor) value() (string, bool) {
	var value []byte
	var quoted bool
	var end int // leaves out the unquoted blanks that trail the value
	for {
		character, ok := text.next()
		switch {
		case !ok:
			return string(value[:end]), !quoted
		case !quoted && (character == '#' || character == ';'):
			_, text.rest, _ = strings.Cut(text.rest, "\n")
			return string(value[:end]), true
		case !quoted && strings.IndexByte(blanks, character) >= 0:
			if len(value) > 0 {
				value = append(value, character)
			}
			continue
		case character == '"':
			quoted = !quoted
		case character != '\\':
			value = append(value, character)
		case text.rest == "" || text.skip("\n"):
		default:
			character, _ = text.next()
			if escapes[character] == 0 {
				return "", false
			}
			value = append(value, escapes[character])
		}
		end = len(value)
	}
}
