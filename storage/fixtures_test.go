package storage

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var (
	now        = time.Unix(1000, 0).UTC()
	alice, bob = wire.PubKey{1}, wire.PubKey{2}
	quiet      = slog.New(slog.DiscardHandler)
	errRefused = errors.New("refused")
)

const commit nip34.ObjectID = "1111111111111111111111111111111111111111"

// must is for calls that only fail if the test is broken.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %.2000s\nwant %.2000s", what, fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
	}
}

func failsWith(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("%s: got error %v, want %v", what, got, want)
	}
}

func openAt(t testing.TB, dir string) *Store {
	t.Helper()
	store := must(Open(dir, quiet))
	t.Cleanup(func() { failsWith(t, "closing", store.Close(), nil) })
	return store
}

func onBothEngines(t *testing.T, test func(*testing.T, *Store)) {
	t.Run("memory", func(t *testing.T) { test(t, InMemory()) })
	t.Run("badger", func(t *testing.T) { test(t, openAt(t, t.TempDir())) })
}

// newEvent makes an unsigned event: the store checks no signatures.
func newEvent(author wire.PubKey, kind wire.Kind, createdAt wire.Timestamp, content string, tags ...nostr.Tag) *wire.Event {
	fields := nostr.Event{
		PubKey: author.String(), Kind: int(kind), CreatedAt: nostr.Timestamp(createdAt),
		Content: content, Tags: tags, Sig: strings.Repeat("0", 128),
	}
	fields.ID = wire.ID(sha256.Sum256(fields.Serialize())).String()
	return must(wire.Assemble(&fields))
}

func note(createdAt wire.Timestamp) *wire.Event {
	return newEvent(alice, 1, createdAt, "")
}

// bulky has distinct indexed tags, and content of the given size.
func bulky(createdAt wire.Timestamp, tagCount, contentBytes int) *wire.Event {
	tags := nostr.Tags{{"expiration", "9223372036854775807"}}
	for i := range tagCount {
		tags = append(tags, nostr.Tag{"t", fmt.Sprint(createdAt, "-", i)})
	}
	return newEvent(alice, 30000, createdAt, strings.Repeat("x", contentBytes), tags...)
}

func put(record stored.Record) stored.Write {
	return func(txn stored.Txn) error { return txn.Put(record) }
}

func serve(event *wire.Event) stored.Write {
	return put(stored.Record{Event: event, Status: stored.Served})
}

func remove(event *wire.Event) stored.Write {
	return func(txn stored.Txn) error { return txn.Remove(event.ID) }
}

// together makes one write of several.
func together(writes ...stored.Write) stored.Write {
	return func(txn stored.Txn) error {
		for _, write := range writes {
			if err := write(txn); err != nil {
				return err
			}
		}
		return nil
	}
}

func refuse(stored.Txn) error { return errRefused }

func update(t testing.TB, store *Store, writes ...stored.Write) stored.Revision {
	t.Helper()
	revision, errs := store.Update(writes)
	equal(t, "errors of the writes", errs, make([]error, len(writes)))
	return revision
}

func inspect(t testing.TB, store *Store, read func(stored.Reader)) {
	t.Helper()
	failsWith(t, "viewing", store.View(func(reader stored.Reader) error { read(reader); return nil }), nil)
}

func everything(store *Store) stored.Cursor { return store.Query([]wire.Filter{{}}, now) }

// drain reads a cursor to its end, checks the size of each page, and closes it.
func drain(t testing.TB, cursor stored.Cursor, pageBytes int) (events []string) {
	t.Helper()
	defer cursor.Close()
	for {
		page, done, err := cursor.Next(pageBytes)
		failsWith(t, "reading a page", err, nil)
		size := 0
		for _, event := range page {
			if size >= pageBytes {
				t.Fatalf("a page of %d bytes went on after %d", pageBytes, size)
			}
			size += len(event)
			events = append(events, string(event))
		}
		if done {
			return events
		}
		if size < pageBytes {
			t.Fatalf("a page of %d bytes stopped at %d", pageBytes, size)
		}
	}
}

func jsonOf(events ...*wire.Event) (texts []string) {
	for _, event := range events {
		texts = append(texts, string(event.JSON))
	}
	return texts
}

// keysOf lists the rows of the newest state, apart from those that every store has.
func keysOf(t testing.TB, store *Store) (keys []string) {
	t.Helper()
	failsWith(t, "scanning", reader{store.newest}.each(nil, func(key, _ []byte) error {
		if key[0] != '#' {
			keys = append(keys, string(key))
		}
		return nil
	}), nil)
	return keys
}

// watchedEngine calls a hook before each commit, and fails the commit if the hook does.
type watchedEngine struct {
	engine
	hook func(oldest stored.Revision) error
}

func (watched watchedEngine) commit(changes []row, oldest stored.Revision) (state, error) {
	if err := watched.hook(oldest); err != nil {
		return state{}, err
	}
	return watched.engine.commit(changes, oldest)
}

func beforeCommit(store *Store, hook func(oldest stored.Revision) error) {
	store.engine = watchedEngine{store.engine, hook}
}
