package transfer

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"

	"graspd/boot/textfile"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// line is one that is not blank. It has no text if it was too long to keep.
type line struct {
	number int64
	text   []byte
}

var errCompressed = errors.New("it is compressed; pipe it through zcat or zstdcat")

// eachLine splits text at LF, CRLF or CR, none of which JSON allows inside a value.
func eachLine(source io.Reader, mostBytes int, visit func(line) error) error {
	input := bufio.NewReaderSize(textfile.Decode(source), 64*limits.KiB)
	start, err := input.Peek(2)
	if string(start) == "\x1f\x8b" || string(start) == "\x28\xb5" {
		return errCompressed
	}
	if err != nil && err != io.EOF {
		return err
	}
	var text []byte
	for number, tooLong := int64(1), false; ; {
		_, err := input.Peek(1)
		if err != nil && err != io.EOF {
			return err
		}
		chunk, _ := input.Peek(input.Buffered())
		end := bytes.IndexAny(chunk, "\r\n")
		if end >= 0 {
			chunk = chunk[:end]
		}
		if tooLong = tooLong || len(text)+len(chunk) > mostBytes; tooLong {
			text = nil
		} else {
			text = append(text, chunk...)
		}
		_, _ = input.Discard(len(chunk)) // it is in the buffer
		if end < 0 && err == nil {
			continue
		}
		if text = bytes.TrimFunc(text, invisible); len(text) > 0 || tooLong {
			if err := visit(line{number: number, text: text}); err != nil {
				return err
			}
		}
		if end < 0 {
			return nil
		}
		if err := skipEnding(input); err != nil {
			return err
		}
		text, tooLong, number = nil, false, number+1
	}
}

func skipEnding(input *bufio.Reader) error {
	ending, err := input.Peek(2)
	if err != nil && err != io.EOF {
		return err
	}
	if string(ending) != "\r\n" {
		ending = ending[:1]
	}
	_, err = input.Discard(len(ending))
	return err
}

// invisible takes in byte-order marks, which joined files have in the middle too, and DOS's end of file.
func invisible(c rune) bool {
	return unicode.IsSpace(c) || c == '\ufeff' || c == '\u200b' || c == '\x1a'
}

// parseLine verifies an event, bare or in an EVENT frame. It returns none for a comment or a
// relay's EOSE frame. An array with an event on each line is as good as JSON Lines.
func parseLine(text []byte, maxEventBytes int) (*wire.Event, error) {
	if len(text) > 1 {
		text = bytes.TrimSuffix(text, []byte(","))
	}
	switch {
	case len(text) == 0:
		return nil, fmt.Errorf("the line is far longer than --max-event-bytes, %d; it should have one event", maxEventBytes)
	case text[0] == '#', bytes.HasPrefix(text, []byte("//")), string(text) == "[", string(text) == "]":
		return nil, nil
	case !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0:
		return nil, errors.New("the line is not Unicode text; save the file as UTF-8")
	case text[0] == '[':
		var frame []json.RawMessage
		if err := json.Unmarshal(text, &frame); err != nil {
			return nil, notOneValue(text, err)
		}
		switch {
		case len(frame) > 0 && string(frame[0]) == `"EOSE"`:
			return nil, nil
		case len(frame) < 2 || len(frame) > 3 || string(frame[0]) != `"EVENT"`:
			return nil, errors.New(`the line is an array but no EVENT frame; jq -c '.[]' gives each of its events a line`)
		}
		text = frame[len(frame)-1]
	}
	event, err := wire.ParseEvent(text)
	switch {
	case err != nil && !json.Valid(text):
		return nil, notOneValue(text, err)
	case err != nil:
		return nil, err
	case len(event.JSON) > maxEventBytes:
		return nil, fmt.Errorf("the event has %d bytes, and --max-event-bytes is %d", len(event.JSON), maxEventBytes)
	case event.Kind.Ephemeral():
		return nil, fmt.Errorf("kind %d is ephemeral, so it is never stored", event.Kind)
	default:
		return event, nil
	}
}

func notOneValue(text []byte, cause error) error {
	if string(text) == "{" {
		return errors.New("the JSON is spread over several lines; jq -c gives each event one")
	}
	return fmt.Errorf("the line is not JSON: %.200s", cause.Error())
}
