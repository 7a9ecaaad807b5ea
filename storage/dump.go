package storage

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Dump writes, for a Loader, every row that cannot be worked out from the
// others, whether or not this version knows its table. Served events go in order
// of time rather than of id, so that one dump differs from the last in few places.
func (frozen *Frozen) Dump(out *bufio.Writer) error {
	dump := dump{frozen.reader(), out}
	if err := dump.copy([]byte(formatKey)); err != nil {
		return err
	}
	err := dump.each(timeTable.key(), func(key, _ []byte) error {
		if len(key) != 1+positionBytes {
			return nil
		}
		id := trailingID(key)
		if header, err := dump.header(id); err != nil || !bytes.Equal(key, timeKey(&header, id)) {
			return err
		}
		return dump.record(id)
	})
	if err == nil {
		err = dump.each(nil, dump.remainder)
	}
	if err != nil {
		return err
	}
	return out.WriteByte(0) // no key is empty
}

// timeKey is nil for a record that is not served.
func timeKey(header *header, id wire.ID) []byte {
	if header.record.Status != stored.Served {
		return nil
	}
	at := positionOf(header.createdAt, id)
	return timeTable.key(at[:])
}

type dump struct {
	reader
	out *bufio.Writer
}

// remainder writes a row unless the walk by time has, or has no need to.
func (dump dump) remainder(key, value []byte) error {
	switch table := table(key[0]); {
	case string(key) == formatKey, string(key) == revisionKey, table.derived(), isUsageKey(key), table == jsonTable, table == pushedTable:
		return nil
	case table != recordTable || len(key) != 1+idBytes:
		return dump.write(key, value)
	}
	id := trailingID(key)
	header, err := decodeHeader(value)
	if err != nil {
		return fmt.Errorf("event %s: %w", id, err)
	}
	if listing := timeKey(&header, id); listing != nil {
		if _, written, err := dump.rows.get(listing); written || err != nil {
			return err
		}
	}
	return dump.record(id)
}

func (dump dump) record(id wire.ID) error {
	header, err := dump.header(id)
	if err != nil {
		return err
	}
	err = errors.Join(dump.copy(recordTable.key(id[:])), dump.copy(jsonTable.key(id[:])))
	if err == nil && header.hasPushed {
		err = dump.copy(pushedTable.key(id[:]))
	}
	return err
}

func (dump dump) copy(key []byte) error {
	value, found, err := dump.rows.get(key)
	if err != nil {
		return err
	} else if !found {
		return fmt.Errorf("%w: the row %s is missing", errDamaged, describeKey(key))
	}
	return dump.write(key, value)
}

func (dump dump) write(key, value []byte) error {
	for _, part := range [][]byte{key, value} {
		// A buffered writer repeats its first error.
		_, _ = dump.out.Write(binary.AppendUvarint(dump.out.AvailableBuffer(), uint64(len(part))))
		if _, err := dump.out.Write(part); err != nil {
			return err
		}
	}
	return nil
}
