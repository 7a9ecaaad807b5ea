package linkwire

import (
	"bytes"
	"io"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// reader stands in for those of the decoder's methods that allocate, or recurse, as far as the input says.
type reader struct {
	*msgpack.Decoder
	// rest is what the decoder has yet to read. It does not read ahead.
	rest *bytes.Buffer
}

func newReader(data []byte) *reader {
	rest := bytes.NewBuffer(data)
	return &reader{msgpack.NewDecoder(rest), rest}
}

// held checks a length against what is left, since everything takes a byte at least. That of nil is zero.
func (in *reader) held(length int, err error) (int, error) {
	if err == nil && (length < -1 || length > in.rest.Len()) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return 0, err
	}
	return max(length, 0), nil
}

// bytes reads a string or a binary, and does not copy it.
func (in *reader) bytes() ([]byte, error) {
	length, err := in.held(in.DecodeBytesLen())
	if length == 0 {
		return nil, err
	}
	return in.rest.Next(length)[:length:length], nil
}

// skip passes over one value, however deep.
func (in *reader) skip() error {
	for pending := 1; pending > 0; pending-- {
		code, err := in.PeekCode()
		inner := 0
		switch {
		case err != nil:
		case msgpcode.IsFixedArray(code), code == msgpcode.Array16, code == msgpcode.Array32:
			inner, err = in.held(in.DecodeArrayLen())
		case msgpcode.IsFixedMap(code), code == msgpcode.Map16, code == msgpcode.Map32:
			inner, err = in.held(in.DecodeMapLen())
			inner *= 2
		case msgpcode.IsString(code), msgpcode.IsBin(code):
			_, err = in.bytes()
		case msgpcode.IsExt(code):
			_, length, headerErr := in.DecodeExtHeader()
			length, err = in.held(length, headerErr)
			in.rest.Next(length)
		default:
			err = in.Skip()
		}
		if err != nil {
			return err
		}
		pending += inner
	}
	return nil
}
