package storage

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAFailedWriteLeavesNothing(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		first, dropped, last := note(1), note(2), note(3)
		held := put(stored.Record{Event: note(4), Status: stored.Held})
		_, errs := store.Update([]stored.Write{
			serve(first),
			together(remove(first), serve(dropped), held, refuse),
			func(txn stored.Txn) error {
				equal(t, "the first", must(txn.Status(first.ID)), stored.Served)
				equal(t, "the dropped", must(txn.Status(dropped.ID)), stored.Absent)
				equal(t, "tally", must(txn.Tally()), stored.Tally{})
				return serve(last)(txn)
			},
		})
		equal(t, "errors", errs, []error{nil, errRefused, nil})
		equal(t, "events", drain(t, everything(store), 1), jsonOf(last, first))
	})
}

func TestOnlyAChangeIsCommitted(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		event, repository := note(1), nip34.Repository{Owner: alice, Identifier: "r"}
		write := func(txn stored.Txn) error {
			equal(t, "errors", [...]error{
				serve(event)(txn), txn.Remove(wire.ID{9}), txn.BuryID(wire.ID{9}, bob),
				txn.BuryAddress(repository.Address(), 5), txn.BuryAddress(repository.Address(), 4),
				txn.PutUpload(stored.Upload{Repository: repository, Commit: commit}), txn.RemoveUpload(repository, wire.ID{9}),
			}, [7]error{})
			return nil
		}
		empty := update(t, store)
		equal(t, "a new store's revision", empty, 1)
		equal(t, "revision after a change", update(t, store, write, write), 2)

		beforeCommit(store, func(stored.Revision) error { t.Error("nothing changed, yet it was committed"); return nil })
		equal(t, "revision after a repeat", update(t, store, write), 2)
		revision, _ := store.Update([]stored.Write{together(serve(note(2)), refuse)})
		equal(t, "revision after a refusal", revision, 2)
	})
}

func TestPutNeedsAnEventAndAStatus(t *testing.T) {
	_, errs := InMemory().Update([]stored.Write{put(stored.Record{Status: stored.Held}), put(stored.Record{Event: note(1)})})
	if errs[0] == nil || errs[1] == nil {
		t.Fatalf("errors = %v", errs)
	}
}

func TestTheLargestEventsReplaceEachOther(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		previous := note(1)
		for i, contentBytes := range []int{limits.DefaultEventBytes, limits.DefaultEventBytes, 6 * limits.MiB} {
			event := bulky(wire.Timestamp(i+1), limits.IndexedTags, contentBytes)
			update(t, store, together(remove(previous), serve(event)))
			filter := wire.Filter{Tags: map[string]wire.Set[string]{"t": wire.SetOf(event.Value("t"), previous.Value("t"))}}
			equal(t, "events", drain(t, store.Query([]wire.Filter{filter}, now), 1), jsonOf(event))
			previous = event
		}
	})
}

// JSON just short of the value log counts in full against the transaction.
func TestTheCostliestReplacementFits(t *testing.T) {
	store := InMemory()
	previous, next := bulky(1, limits.IndexedTags, 0), bulky(2, limits.IndexedTags, 0)
	next.JSON = make([]byte, largeValueBytes-1)
	update(t, store, serve(previous))
	update(t, store, together(remove(previous), serve(next)))
}

func TestAPullRequestWithLongIdentifiersFits(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		tags := nostr.Tags{{"c", string(commit)}}
		for i := range limits.PullRequestRepositories {
			tags = append(tags, nostr.Tag{"a", fmt.Sprint("30617:", alice, ":", i, strings.Repeat("x", 7*limits.KiB))})
		}
		request := must(nip34.ParsePullRequest(newEvent(bob, wire.KindPullRequest, 1, "", tags...)))
		update(t, store, serve(request.Event))
		inspect(t, store, func(reader stored.Reader) {
			dossier := must(reader.Dossier(request.Repositories[5].Identifier))
			equal(t, "dossier", dossier, stored.Dossier{Proposals: []nip34.Proposal{request.Proposal}})
		})
	})
}

// The engine must take everything that the store thinks will fit.
func TestATransactionCanBeFilledToTheBrim(t *testing.T) {
	const rowBytes = 12 + 4 // the overhead and the key
	const fullRows = transactionBytes / (rowBytes + largeValueBytes - 1)
	const rest = transactionBytes%(rowBytes+largeValueBytes-1) - (rowBytes + 12) - rowBytes // after one pointer
	shapes := map[string][]int{
		"rows":  make([]int, transactionRows),
		"bytes": append(slices.Repeat([]int{largeValueBytes - 1}, fullRows), largeValueBytes, rest),
	}
	for name, sizes := range shapes {
		store := openAt(t, t.TempDir())
		changes := newOverlay(store.newest)
		for i, size := range sizes {
			changes.set(fmt.Appendf(nil, "%04x", i), make([]byte, size))
		}
		full := costOf(changes.changes.rows)
		if !full.fits() || full.plus(cost{1, 1}).fits() {
			t.Fatalf("%s: %+v is not the brim", name, full)
		}
		_, err := store.engine.commit(changes.changes.rows, firstRevision)
		failsWith(t, name, err, nil)
	}
}

// heavy takes more than a third of a transaction, and less than half.
func heavy(createdAt wire.Timestamp) *wire.Event { return bulky(createdAt, 3600, 0) }

func TestAnOversizeWriteIsRefusedAlone(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		manyRows := func(txn stored.Txn) error {
			for i := range transactionRows + 1 {
				failsWith(t, "burying", txn.BuryID(wire.ID(hashOf(fmt.Sprint(i))), bob), nil)
			}
			return nil
		}
		huge := note(6)
		huge.JSON = make([]byte, largestValueBytes+1)
		revision, errs := store.Update([]stored.Write{
			serve(note(1)), together(serve(heavy(2)), serve(heavy(3)), serve(heavy(4))), manyRows, serve(huge), serve(note(5)),
		})
		equal(t, "errors", errs, []error{nil, stored.ErrTooLarge, stored.ErrTooLarge, stored.ErrTooLarge, nil})
		equal(t, "revision", revision, firstRevision+1)
		equal(t, "events", drain(t, everything(store), 1), jsonOf(note(5), note(1)))
	})
}

func TestAGroupOfSeveralTransactionsShowsAtOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		commits := 0
		beforeCommit(store, func(stored.Revision) error {
			commits++
			equal(t, "events during a commit", drain(t, everything(store), 1), nil)
			return nil
		})
		revision := update(t, store,
			serve(note(0)), serve(heavy(1)), serve(heavy(2)), together(serve(heavy(3)), remove(note(0))), serve(heavy(4)), serve(heavy(5)))
		equal(t, "commits", commits, 3)
		cursor := everything(store)
		equal(t, "revision", cursor.Revision(), revision)
		equal(t, "events", drain(t, cursor, 1), jsonOf(heavy(5), heavy(4), heavy(3), heavy(2), heavy(1)))
	})
}

func TestAFailedTransactionFailsAllLaterWrites(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		commits := 0
		beforeCommit(store, func(stored.Revision) error {
			if commits++; commits == 2 {
				return errRefused
			}
			return nil
		})
		var writes []stored.Write
		for _, createdAt := range []wire.Timestamp{1, 2, 3, 3, 4, 5, 6} {
			writes = append(writes, serve(heavy(createdAt)))
		}
		revision, errs := store.Update(writes)
		equal(t, "errors of the first transaction", errs[:2], []error{nil, nil})
		_, later := store.Update([]stored.Write{serve(note(7))})
		for _, err := range append(errs[2:], later...) {
			failsWith(t, "a later write", err, errRefused)
		}
		cursor := everything(store)
		equal(t, "revision", cursor.Revision(), revision)
		equal(t, "events", drain(t, cursor, 1), jsonOf(heavy(2), heavy(1)))
	})
}
