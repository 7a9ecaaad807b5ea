package storage

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// countedView counts the reads that reach it.
type countedView struct {
	view
	reads *int
}

func (counted countedView) get(key []byte) ([]byte, bool, error) {
	*counted.reads++
	return counted.view.get(key)
}

func (counted countedView) scan(prefix, from []byte, visit visitor) error {
	*counted.reads++
	return counted.view.scan(prefix, from, visit)
}

func firstRows(t *testing.T, rows view, prefix, from []byte, most int) (seen []string) {
	t.Helper()
	failsWith(t, "scanning", rows.scan(prefix, from, func(key, value []byte) (bool, error) {
		seen = append(seen, fmt.Sprintf("%x %.8s", key, value))
		return len(seen) < most, nil
	}), nil)
	return seen
}

func TestTheCacheIsTrueOfEveryRevision(t *testing.T) {
	for _, mostBytes := range []int{2 * largestCachedBytes, limits.MiB} {
		random := rand.New(rand.NewPCG(1, uint64(mostBytes)))
		somePrefix := func() []byte { return []byte{"Kj"[random.IntN(2)], 0, byte(random.IntN(2))} }
		someKey := func(prefix []byte) []byte { return append(prefix[:3:3], byte(random.IntN(12))) }
		engine, newest := newMemory()
		cache, states := newCache(mostBytes, newest.revision), []state{newest}
		asked, reads := 0, 0
		for round := range 300 {
			change := row{key: someKey(somePrefix()), removed: random.IntN(4) == 0}
			if !change.removed {
				change.value = make([]byte, 8+random.IntN(2)*random.IntN(largestCachedBytes/2))
				copy(change.value, fmt.Sprint(round))
			}
			newest = must(engine.commit([]row{change}, firstRevision))
			cache.advance([]row{change}, newest.revision)
			states = append(states, newest)
			for range 10 {
				truth := states[max(0, len(states)-1-random.IntN(2)*random.IntN(4))]
				through, prefix := cachedView{countedView{truth, &reads}, cache, truth.revision}, somePrefix()
				key, most := someKey(prefix), 1+random.IntN(12)
				value, found, err := through.get(key)
				wanted, exists, _ := truth.get(key)
				equal(t, "a row", []any{string(value), found, err}, []any{string(wanted), exists, nil})
				from := key[:len(prefix)+random.IntN(2)]
				equal(t, "a range", firstRows(t, through, prefix, from, most), firstRows(t, truth, prefix, from, most))
				asked += 2
			}
			held := 0
			for key, entry := range cache.entries {
				held += entry.bytes(len(key))
			}
			if held != cache.bytes || held > mostBytes {
				t.Fatalf("the cache holds %d bytes, counts %d and may have %d", held, cache.bytes, mostBytes)
			}
		}
		if mostBytes == limits.MiB && reads > asked*3/4 {
			t.Errorf("%d of %d reads passed the cache by, which proves little", reads, asked)
		}
	}
}

func TestOnlyAQuerysFirstPageIsCached(t *testing.T) {
	store := openAt(t, t.TempDir())
	update(t, store, serve(note(1)), serve(note(2)))
	equal(t, "events", drain(t, everything(store), 1), jsonOf(note(2), note(1)))
	inspect(t, store, func(reader stored.Reader) { must(reader.Get(note(1).ID)) })
	for event, want := range map[*wire.Event]bool{note(2): true, note(1): false} {
		_, cached := store.engine.(*disk).cache.recall(jsonTable.key(event.ID[:]), store.newest.revision)
		equal(t, fmt.Sprint("event ", event.CreatedAt, " is cached"), cached, want)
	}
}
