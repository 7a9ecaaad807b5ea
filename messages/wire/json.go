package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// reader takes typed values from a JSON text. After a value of the wrong type
// it reads on, so that a refusal can still name the event or subscription.
type reader struct {
	decoder jsontext.Decoder
	source  bytes.Buffer
	// unquoted is room in which to undo a string's escapes.
	unquoted []byte
	// syntax is set once the text proves not to be JSON. Nothing is read after that.
	syntax error
	// problem is the first value that had the wrong type or form.
	problem error
}

var readers = sync.Pool{New: func() any { return new(reader) }}

func newReader(data []byte) *reader {
	r := readers.Get().(*reader)
	r.source, r.syntax, r.problem = *bytes.NewBuffer(data), nil, nil
	// Events are encoded afresh from what was verified, so neither leniency can reach a subscriber.
	r.decoder.Reset(&r.source, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return r
}

// finish checks that the text ends here, and gives the reader up.
func (r *reader) finish() (syntax, problem error) {
	if r.syntax == nil {
		if _, err := r.decoder.ReadToken(); !errors.Is(err, io.EOF) {
			r.syntax = errors.New("text follows the JSON value")
		}
	}
	syntax, problem = r.syntax, r.problem
	r.source = bytes.Buffer{}
	r.decoder.Reset(&r.source)
	readers.Put(r)
	return syntax, problem
}

func (r *reader) complain(problem error) {
	if r.problem == nil {
		r.problem = problem
	}
}

func (r *reader) peek() jsontext.Kind {
	if r.syntax != nil {
		return 0
	}
	return r.decoder.PeekKind()
}

func (r *reader) token() (token jsontext.Token) {
	if r.syntax == nil {
		token, r.syntax = r.decoder.ReadToken()
	}
	return token
}

func (r *reader) skip() {
	if r.syntax == nil {
		r.syntax = r.decoder.SkipValue()
	}
}

// is reports whether the next value has this kind. If not, it complains and skips the value.
func (r *reader) is(kind jsontext.Kind, name, expected string) bool {
	next := r.peek()
	if next == kind {
		return true
	}
	r.complain(fmt.Errorf("%s must be %s", name, expected))
	if next != ']' {
		r.skip()
	}
	return false
}

func (r *reader) enterArray(name string) bool {
	return r.is('[', name, "an array") && r.token().Kind() == '['
}

func (r *reader) enterObject(name string) bool {
	return r.is('{', name, "an object") && r.token().Kind() == '{'
}

// more reports whether the current array or object has another entry, and leaves it if not.
func (r *reader) more() bool {
	if next := r.peek(); next != ']' && next != '}' && next != 0 {
		return true
	}
	r.token()
	return false
}

func (r *reader) text(name string) string {
	if !r.is('"', name, "a string") {
		return ""
	}
	var quoted jsontext.Value
	if quoted, r.syntax = r.decoder.ReadValue(); r.syntax != nil {
		return ""
	}
	if plain := quoted[1 : len(quoted)-1]; bytes.IndexByte(plain, '\\') < 0 && utf8.Valid(plain) {
		return string(plain)
	}
	r.unquoted, _ = jsontext.AppendUnquote(r.unquoted[:0], quoted) // bad UTF-8 is reported, but also replaced
	return string(r.unquoted)
}

func (r *reader) number(name string, most int64) int64 {
	if !r.is('0', name, "a number") {
		return 0
	}
	value, err := strconv.ParseInt(r.token().String(), 10, 64)
	if err != nil || value < 0 || value > most {
		r.complain(fmt.Errorf("%s must be a whole number from 0 to %d", name, most))
		return 0
	}
	return value
}

func (r *reader) hex32(name string) [32]byte {
	value, err := parseHex32(r.text(name))
	if err != nil {
		r.complain(fmt.Errorf("%s %w", name, err))
	}
	return value
}

func appendString(out []byte, text string) []byte {
	out, _ = jsontext.AppendQuote(out, text) // bad UTF-8 is reported, but also replaced
	return out
}
