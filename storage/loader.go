package storage

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
)

// unfinishedFormat stands in for the version until a load is whole. Open refuses it.
const unfinishedFormat = "unfinished restore"

// Loader fills a new store from a dump. It holds the store's lock until it is
// closed, and the store cannot be opened again unless Finish has succeeded.
type Loader struct {
	edits  rowEdits
	format []byte
}

// NewLoader makes a store in a directory, and refuses one that has rows.
func NewLoader(dir string, log *slog.Logger) (*Loader, error) {
	store, err := Open(dir, log)
	if err != nil {
		return nil, err
	}
	loader := &Loader{edits: rowEdits{store: store}}
	err = reader{store.newest}.each(nil, func(key, _ []byte) error {
		if string(key) != formatKey && string(key) != revisionKey {
			return fmt.Errorf("event store %s is not empty", dir)
		}
		return nil
	})
	if err == nil {
		err = loader.stamp([]byte(unfinishedFormat))
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return loader, nil
}

// Load reads one dump, and nothing after it, and builds the indexes.
func (loader *Loader) Load(ctx context.Context, in *bufio.Reader) error {
	for {
		key, value, err := readDumpedRow(in)
		switch {
		case err != nil:
		case loader.format == nil && string(key) == formatKey:
			loader.format, err = value, checkVersion(string(value))
		case loader.format == nil || string(key) == formatKey:
			err = errors.New("they do not begin with their one version")
		case len(key) == 0:
			return loader.index(ctx)
		case table(key[0]).derived():
			// Indexes are built afresh, since readers trust the shape of their keys.
		case isUsageKey(key):
			// An older version copies these rows without having kept them right.
		default:
			err = loader.edits.set(key, value)
		}
		if err != nil {
			return fmt.Errorf("load the events: %w", err)
		}
	}
}

func readDumpedRow(in *bufio.Reader) (key, value []byte, err error) {
	const longestKeyBytes = 65000 // Badger's limit
	if key, err = readDumped(in, longestKeyBytes); err == nil && len(key) > 0 {
		value, err = readDumped(in, largestValueBytes)
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return key, value, err
}

func readDumped(in *bufio.Reader, mostBytes uint64) ([]byte, error) {
	length, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	} else if length > mostBytes {
		return nil, fmt.Errorf("a row claims %d bytes, which no store holds", length)
	}
	part := make([]byte, length)
	_, err = io.ReadFull(in, part)
	return part, err
}

func (loader *Loader) index(ctx context.Context) error {
	if err := loader.edits.flush(); err != nil {
		return err
	}
	loaded := loader.edits.store.Freeze()
	defer loaded.Close()
	err := loaded.reader().each(recordTable.key(), func(key, _ []byte) error {
		if len(key) != 1+idBytes {
			return nil
		}
		record, err := loaded.reader().Get(trailingID(key))
		if errors.Is(err, errDamaged) {
			return nil // it was so on the node too, and Audit names it
		}
		for key, value := range indexRowsOf(&record) {
			err = cmp.Or(err, loader.edits.set([]byte(key), value))
		}
		return cmp.Or(err, context.Cause(ctx))
	})
	if err != nil {
		return fmt.Errorf("index the events: %w", err)
	}
	return loader.edits.flush()
}

// Finish makes the store one that opens. It follows a Load that succeeded.
func (loader *Loader) Finish() error { return loader.stamp(loader.format) }

func (loader *Loader) stamp(format []byte) error {
	return errors.Join(loader.edits.set([]byte(formatKey), format), loader.edits.flush())
}

// Close lets go of the store, and may be repeated.
func (loader *Loader) Close() error { return loader.edits.store.Close() }
