package recording

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"graspd/messages/limits"
)

// mostBytes is far above any file that the recorder writes, and stops a path that names the wrong thing.
const mostBytes = 8 * limits.RecordingBytes

var errTorn = errors.New("the line is cut short")

// Stretch is a time of which nothing is missing: one part, and those that rotation alone divides from it.
type Stretch struct {
	Header  Header
	BeganAt time.Time
	// Entries leave out the headers.
	Entries []Entry
	// part is the number of its last part.
	part int
}

// EndedAt is the time of the last line.
func (stretch *Stretch) EndedAt() time.Time {
	if len(stretch.Entries) == 0 {
		return stretch.BeganAt
	}
	return stretch.Entries[len(stretch.Entries)-1].At
}

// Stopped reports whether the stretch ends with a clean stop.
func (stretch *Stretch) Stopped() bool {
	return len(stretch.Entries) > 0 && stretch.Entries[len(stretch.Entries)-1].Stopped
}

func (stretch *Stretch) follows(earlier *Stretch) bool {
	header := stretch.Header
	return header.After != Start && header.StartedAt.Equal(earlier.Header.StartedAt) && header.Part > earlier.part
}

// Read returns a recording's stretches, of which there is at least one. If the
// file carries on from the one that was rotated away, those of both are returned.
func Read(path string) ([]Stretch, error) {
	parts, err := readFile(path)
	if err != nil {
		return nil, err
	}
	if parts[0].Header.After != Start {
		earlier, err := readFile(rotated(path))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if err == nil && parts[0].follows(&earlier[len(earlier)-1]) {
			parts = append(earlier, parts...)
		}
	}
	stretches := parts[:1]
	for _, next := range parts[1:] {
		last := &stretches[len(stretches)-1]
		if next.follows(last) && next.Header.After == Rotation && next.part == last.part+1 && !next.BeganAt.Before(last.EndedAt()) {
			last.Entries, last.part = append(last.Entries, next.Entries...), next.part
		} else {
			stretches = append(stretches, next)
		}
	}
	return stretches, nil
}

func readFile(path string) ([]Stretch, error) {
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer handle.Close()
	text := &io.LimitedReader{R: decoded(handle), N: mostBytes}
	lines := bufio.NewReader(text)
	var parts []Stretch
	// torn is the complaint about a line that is forgiven if the node never wrote on from it.
	var torn error
	for number, ended := 1, false; !ended; number++ {
		line, err := lines.ReadBytes('\n')
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, err
		} else if text.N == 0 {
			return nil, fmt.Errorf("%s is not a recording: it has more than %d MiB", path, mostBytes/limits.MiB)
		}
		// Files that were joined have marks in the middle, and a power cut can leave zeros.
		if line = bytes.Trim(line, " \t\r\n\x00\x1a\u00a0\ufeff"); len(line) == 0 {
			continue
		}
		entry, err := parse(line)
		if torn != nil && entry.Recording == nil && !errors.Is(err, errTorn) {
			return nil, torn
		}
		if len(parts) == 0 && entry.Recording == nil && !bytes.HasPrefix(line, []byte(signature)) {
			return nil, fmt.Errorf("%s, line %d: this is not the header with which graspd serve --record begins a recording", path, number)
		}
		if torn = nil; err == nil {
			parts, err = extend(parts, entry)
		}
		if err == nil {
			continue
		}
		if torn = fmt.Errorf("%s, line %d: %w", path, number, err); !errors.Is(err, errTorn) || len(parts) == 0 {
			return nil, torn
		}
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return parts, nil
}

// decoded goes by the byte-order mark or, without one, by the zero byte in UTF-16's first character.
func decoded(raw io.Reader) io.Reader {
	buffered := bufio.NewReader(raw)
	var unmarked transform.Transformer = transform.Nop
	// A failure to read comes again.
	if start, err := buffered.Peek(2); err == nil && start[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	} else if err == nil && start[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, unicode.BOMOverride(unmarked))
}

func parse(line []byte) (entry Entry, err error) {
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&entry)
	switch header := entry.Recording; {
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errTorn
	case header != nil && header.Version != version && (err == nil || header.Version != 0):
		err = fmt.Errorf("the recording has version %d, and this graspd reads version %d", header.Version, version)
	case err == nil && decoder.InputOffset() < int64(len(line)):
		err = errors.New("there is more on the line than one entry")
	case err == nil:
		err = entry.check()
	}
	return entry, err
}

func extend(parts []Stretch, entry Entry) ([]Stretch, error) {
	if header := entry.Recording; header != nil {
		return append(parts, Stretch{Header: *header, BeganAt: entry.At, part: header.Part}), nil
	}
	if len(parts) == 0 {
		return nil, errors.New("the header is empty")
	}
	last := &parts[len(parts)-1]
	if entry.At.Before(last.EndedAt()) {
		return nil, errors.New("its time is before that of the line above")
	}
	last.Entries = append(last.Entries, entry)
	return parts, nil
}
