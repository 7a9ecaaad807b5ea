package linkwire

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/vmihailenco/msgpack/v5"
)

// A value is one variable's spelling, both ways, so that the two cannot drift apart.
type value struct {
	write func(*msgpack.Encoder) error
	read  func(*reader) error
}

// provided refuses to read what breaks a rule.
func (inner value) provided(rule string, holds func() bool) value {
	return value{inner.write, func(in *reader) error {
		err := inner.read(in)
		if err == nil && !holds() {
			return errors.New(rule)
		}
		return err
	}}
}

type field struct {
	name string
	value
}

// record is a map that has each field once. Since none may be left out, a few
// bytes cannot stand for a large structure. Other fields are passed over.
func record(fields ...field) value {
	write := func(out *msgpack.Encoder) error {
		err := out.EncodeMapLen(len(fields))
		for _, each := range fields {
			err = errors.Join(err, out.EncodeString(each.name), each.write(out))
		}
		return err
	}
	return value{write, func(in *reader) error {
		count, err := in.held(in.DecodeMapLen())
		if err != nil {
			return err
		}
		awaited := slices.Clone(fields)
		for range count {
			name, err := in.bytes()
			if err != nil {
				return err
			}
			at := slices.IndexFunc(awaited, func(each field) bool { return each.name == string(name) })
			if at < 0 {
				if err := in.skip(); err != nil {
					return err
				}
				continue
			}
			if err := awaited[at].read(in); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			awaited = slices.Delete(awaited, at, at+1)
		}
		if len(awaited) > 0 {
			return fmt.Errorf("%s is missing", awaited[0].name)
		}
		return nil
	}}
}

// list grows as its items are read, and never by the count that it is told.
func list[T any](items *[]T, most int, spell func(*T) value) value {
	write := func(out *msgpack.Encoder) error {
		err := out.EncodeArrayLen(len(*items))
		for i := range *items {
			err = errors.Join(err, spell(&(*items)[i]).write(out))
		}
		return err
	}
	return value{write, func(in *reader) error {
		count, err := in.held(in.DecodeArrayLen())
		if count > most {
			return fmt.Errorf("%d items are over the limit of %d", count, most)
		}
		for i := 0; i < count && err == nil; i++ {
			var item T
			err = spell(&item).read(in)
			*items = append(*items, item)
		}
		return err
	}}
}

func boolean(flag *bool) value {
	return value{
		func(out *msgpack.Encoder) error { return out.EncodeBool(*flag) },
		func(in *reader) (err error) { *flag, err = in.DecodeBool(); return err },
	}
}

func unsigned[T ~uint64](number *T) value {
	return value{
		func(out *msgpack.Encoder) error { return out.EncodeUint(uint64(*number)) },
		func(in *reader) error { read, err := in.DecodeUint64(); *number = T(read); return err },
	}
}

func between[T ~int | ~int64](number *T, least, most int64) value {
	return value{func(out *msgpack.Encoder) error { return out.EncodeInt(int64(*number)) }, func(in *reader) error {
		read, err := in.DecodeInt64()
		if *number = T(read); err == nil && (read < least || read > most) {
			return fmt.Errorf("%d is not from %d to %d", read, least, most)
		}
		return err
	}}
}

func count(number *int) value { return between(number, 0, math.MaxInt32) }

// amount leaves room to add two.
func amount[T ~int64](number *T) value { return between(number, 0, math.MaxInt64/2) }

// year9999 is the last second that JSON can store.
const year9999 = 253402300799

// moment is Unix seconds and nanoseconds.
func moment(at *time.Time) value {
	const year1 = -62135596800
	seconds, nanoseconds := at.Unix(), at.Nanosecond()
	parts := record(field{"s", between(&seconds, year1, year9999)}, field{"ns", between(&nanoseconds, 0, int64(time.Second-1))})
	return value{parts.write, func(in *reader) error {
		err := parts.read(in)
		*at = time.Unix(seconds, int64(nanoseconds)).UTC()
		return err
	}}
}

func binary[T ~[]byte](data *T) value {
	return value{
		func(out *msgpack.Encoder) error {
			err := out.EncodeBytesLen(len(*data))
			_, writeErr := out.Writer().Write(*data)
			return errors.Join(err, writeErr)
		},
		func(in *reader) (err error) { *data, err = in.bytes(); return err },
	}
}

// exactly is a binary that fills an array.
func exactly(array []byte) value {
	return value{binary(&array).write, func(in *reader) error {
		data, err := in.bytes()
		if copy(array, data); err == nil && len(data) != len(array) {
			return fmt.Errorf("it has %d bytes, not %d", len(data), len(array))
		}
		return err
	}}
}

func hash[T ~[32]byte](array *T) value { return exactly((*array)[:]) }

func parsed[T ~string](text *T, parse func(string) (T, error)) value {
	return value{func(out *msgpack.Encoder) error { return out.EncodeString(string(*text)) }, func(in *reader) error {
		data, err := in.bytes()
		if err == nil {
			*text, err = parse(string(data))
		}
		return err
	}}
}

func text[T ~string](field *T, least, most int) value {
	return parsed(field, func(text string) (T, error) {
		if len(text) < least || len(text) > most {
			return "", fmt.Errorf("it has %d bytes, not from %d to %d", len(text), least, most)
		}
		return T(text), nil
	})
}

// remark is text that only a person reads. It is cut short, and made safe to print.
func remark[T ~string](field *T, most int) value {
	return parsed(field, func(text string) (T, error) {
		return T(strings.Map(func(c rune) rune {
			if !unicode.IsPrint(c) {
				return ' '
			}
			return c
		}, strings.ToValidUTF8(text[:min(len(text), most)], ""))), nil
	})
}
