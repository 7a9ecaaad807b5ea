package storage

import (
	"errors"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

var errDamaged = errors.New("the event store is damaged")

// fields is a value in the protobuf wire format: numbered fields, of which a
// reader passes over those it does not know. Zeros are left out.
type fields []byte

func (out fields) number(field protowire.Number, value uint64) fields {
	if value == 0 {
		return out
	}
	return protowire.AppendVarint(protowire.AppendTag(out, field, protowire.VarintType), value)
}

func (out fields) bytes(field protowire.Number, value []byte) fields {
	return protowire.AppendBytes(protowire.AppendTag(out, field, protowire.BytesType), value)
}

func (out fields) moment(field protowire.Number, value time.Time) fields {
	if value.IsZero() {
		return out
	}
	return out.bytes(field, encodeMoment(value))
}

// fieldReader steps through fields. Its first error ends the reading.
type fieldReader struct {
	rest []byte
	err  error

	// The current field, and its value of one type or the other.
	field  int
	number uint64
	bytes  []byte
}

func (in *fieldReader) next() bool {
	if len(in.rest) == 0 || in.err != nil {
		return false
	}
	field, wireType, tagBytes := protowire.ConsumeTag(in.rest)
	if tagBytes < 0 {
		in.err = errDamaged
		return false
	}
	value := in.rest[tagBytes:]
	in.field, in.number, in.bytes = int(field), 0, nil
	var valueBytes int
	switch wireType {
	case protowire.VarintType:
		in.number, valueBytes = protowire.ConsumeVarint(value)
	case protowire.BytesType:
		in.bytes, valueBytes = protowire.ConsumeBytes(value)
	default:
		valueBytes = protowire.ConsumeFieldValue(field, wireType, value)
	}
	if valueBytes < 0 {
		in.err = errDamaged
		return false
	}
	in.rest = value[valueBytes:]
	return true
}

// take removes a fixed number of bytes from the front of the current value.
func (in *fieldReader) take(size int) []byte {
	if len(in.bytes) < size {
		in.err = errDamaged
		return make([]byte, size)
	}
	front := in.bytes[:size]
	in.bytes = in.bytes[size:]
	return front
}

func (in *fieldReader) key() [32]byte { return [32]byte(in.take(32)) }

func (in *fieldReader) moment() time.Time {
	return decodeMoment([momentBytes]byte(in.take(momentBytes)))
}
