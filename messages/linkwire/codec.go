package linkwire

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/vmihailenco/msgpack/v5"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// frameParts are the type's code, the call and the body.
const frameParts = 3

// Encode spells a frame. It fails if that is too large, or is never sent.
func Encode(frame Frame) ([]byte, error) {
	for _, kind := range kinds {
		if body, fits := kind.spell(frame.Body); fits {
			var buffer bytes.Buffer
			out := msgpack.NewEncoder(&buffer)
			if err := errors.Join(out.EncodeArrayLen(frameParts), out.EncodeUint(kind.code), out.EncodeUint(frame.Call), body.write(out)); err != nil {
				return nil, err
			}
			if buffer.Len() > limits.LinkFrameBytes {
				return nil, fmt.Errorf("%T: %w", frame.Body, TooLarge(buffer.Len()))
			}
			return buffer.Bytes(), nil
		}
	}
	return nil, fmt.Errorf("%T is not a body that is sent", frame.Body)
}

// TooLarge is the size of a frame that is over the limit.
type TooLarge int64

func (size TooLarge) Error() string {
	return fmt.Sprintf("a frame of %d bytes is over the limit of %d", size, limits.LinkFrameBytes)
}

// Decode reads a frame, and verifies any events in it. The frame shares memory with the data.
func Decode(data []byte) (frame Frame, err error) {
	if len(data) > limits.LinkFrameBytes {
		return Frame{}, TooLarge(len(data))
	}
	in := newReader(data)
	if parts, err := in.DecodeArrayLen(); err != nil || parts != frameParts {
		return Frame{}, errors.New("a frame must be an array of a type, a call and a body")
	}
	var code uint64
	if err := errors.Join(unsigned(&code).read(in), unsigned(&frame.Call).read(in)); err != nil {
		return Frame{}, errors.New("a frame's type and call must be numbers")
	}
	if at := slices.IndexFunc(kinds, func(each kind) bool { return each.code == code }); at >= 0 {
		frame.Body, err = kinds[at].read(in)
	} else {
		frame.Body, err = Unknown{}, in.skip()
	}
	if err == nil && in.rest.Len() > 0 {
		err = errors.New("it goes on after its end")
	}
	if err != nil {
		return Frame{}, fmt.Errorf("a frame of type %d: %w", code, err)
	}
	switch body := frame.Body.(type) {
	case Events:
		verify(body.Events)
	case Farewells:
		verify(body.Events)
	}
	return frame, nil
}

// verify leaves a forged event in its frame, for the asker to hold against the sender.
func verify(events []Event) {
	for i := range events {
		events[i].Verified, _ = wire.ParseEvent(events[i].JSON)
	}
}

// A kind is a type of body, with its code and its spelling.
type kind struct {
	code  uint64
	spell func(Body) (body value, fits bool)
	read  func(*reader) (Body, error)
}

func kindOf[T Body](code uint64, spell func(*T) value) kind {
	return kind{
		code: code,
		spell: func(body Body) (value, bool) {
			if typed, fits := body.(T); fits {
				return spell(&typed), true
			}
			return value{}, false
		},
		read: func(in *reader) (Body, error) {
			var body T
			err := spell(&body).read(in)
			return body, err
		},
	}
}
