// Package textfile reads text files as editors and shells save them:
// with a byte-order mark, in UTF-16 or UTF-32, and with any line ending. It must
// never guess at a legacy code page, nor quote a file, which may hold a secret.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxBytes is far above any file of settings, and stops a path that names the wrong thing.
const maxBytes = 1 << 20

// Read returns the file's text as UTF-8, with "\n" between lines. Errors name the path.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxBytes {
		return "", fmt.Errorf("%s is larger than %d bytes", path, maxBytes)
	}
	if wide := wideEncoding(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("%s: %w", path, err)
		}
	}
	// Files that were joined together have marks in the middle too.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "").Replace(string(data))
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) || strings.Contains(line, "\x00") {
			return "", fmt.Errorf("%s, line %d, is not Unicode text: save the file as UTF-8", path, i+1)
		}
	}
	return text, nil
}

// Decode streams text of any length as UTF-8. Marks, line endings and bytes that
// are not Unicode are left for the caller, which can say where they are.
func Decode(source io.Reader) io.Reader {
	const markBytes = 4
	start, err := io.ReadAll(io.LimitReader(source, markBytes))
	if err == nil && len(start) < markBytes {
		err = io.EOF
	}
	if err != nil {
		source = failed{err}
	}
	whole := io.MultiReader(bytes.NewReader(start), source)
	if wide := wideEncoding(start); wide != nil {
		return wide.NewDecoder().Reader(whole)
	}
	return whole
}

type failed struct{ err error }

func (failed failed) Read([]byte) (int, error) { return 0, failed.err }

// wideEncoding goes by the byte-order mark or, without one, by the zero bytes
// of a first character that is ASCII. It returns nil for UTF-8.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(data) > 1 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), starts("\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}
