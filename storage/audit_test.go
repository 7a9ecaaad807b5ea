package storage

import (
	"bufio"
	"bytes"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// stocked has rows in every table, and returns a served event and a held one.
func stocked(t *testing.T) (store *Store, served, held *wire.Event) {
	t.Helper()
	store, secret := openAt(t, t.TempDir()), must(wire.NewSecret())
	sign := func(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
		return must(secret.Sign(wire.Draft{Kind: kind, CreatedAt: 500, Content: content, Tags: tags}))
	}
	repository := nip34.Repository{Owner: secret.Public(), Identifier: "project"}
	home := nip34.Repository{Owner: bob, Identifier: "project", PullRequests: true}
	served, held = sign(1, "original", nostr.Tag{"t", "topic"}), sign(wire.KindState, "", nostr.Tag{"d", "project"})
	update(t, store, serve(served), serve(sign(1, strings.Repeat("x", largeValueBytes))),
		put(stored.Record{Event: sign(wire.KindAnnouncement, "", nostr.Tag{"d", "project"}), Status: stored.Served, Hosted: true}),
		put(stored.Record{Event: held, Status: stored.Held, DiscardAt: now, Hold: stored.Hold{Pushed: []nip34.RefName{"refs/heads/main"}}}),
		serve(sign(wire.KindPullRequest, "", nostr.Tag{"a", repository.Address().String()}, nostr.Tag{"c", string(commit)})),
		put(stored.Record{Event: sign(1, "", nostr.Tag{"e", served.ID.String()}), Status: stored.Withheld}),
		func(txn stored.Txn) error { return txn.BuryID(wire.ID{1}, alice) },
		func(txn stored.Txn) error { return txn.Decline(wire.ID{2}, now.Add(time.Hour), now) },
		func(txn stored.Txn) error { return txn.PutUpload(stored.Upload{Repository: home, Commit: commit}) },
		editRows(func(rows *overlay) { rows.set([]byte("~a table of the future"), []byte("kept")) }))
	return store, served, held
}

func editRows(edit func(*overlay)) stored.Write {
	return func(own stored.Txn) error { edit(own.(txn).own); return nil }
}

func allRows(t *testing.T, store *Store) map[string]string {
	t.Helper()
	rows := map[string]string{}
	failsWith(t, "scanning", reader{store.newest}.each(nil, func(key, value []byte) error { rows[string(key)] = string(value); return nil }), nil)
	delete(rows, revisionKey)
	return rows
}

func faultsOf(t *testing.T, store *Store, repair bool) (faults string) {
	t.Helper()
	failsWith(t, "auditing", store.Audit(t.Context(), repair, Auditor{Checked: func() {}, Fault: func(subject, problem string) error {
		faults += subject + " " + problem + "\n"
		return nil
	}}), nil)
	return faults
}

func dumpOf(t *testing.T, store *Store) []byte {
	t.Helper()
	frozen := store.Freeze()
	defer frozen.Close()
	var dumped bytes.Buffer
	out := bufio.NewWriter(&dumped)
	failsWith(t, "dumping", frozen.Dump(out), nil)
	failsWith(t, "flushing", out.Flush(), nil)
	return dumped.Bytes()
}

func TestALoadedDumpHasEveryRow(t *testing.T) {
	store, served, _ := stocked(t)
	want := allRows(t, store)
	// The dump walks this index, and must not depend on it.
	at := positionOf(served.CreatedAt, served.ID)
	update(t, store, editRows(func(rows *overlay) { rows.remove(timeTable.key(at[:])) }))

	dir := t.TempDir()
	loader := must(NewLoader(dir, quiet))
	failsWith(t, "loading", loader.Load(t.Context(), bufio.NewReader(bytes.NewReader(dumpOf(t, store)))), nil)
	failsWith(t, "finishing", loader.Finish(), nil)
	failsWith(t, "closing", loader.Close(), nil)
	if _, err := NewLoader(dir, quiet); err == nil {
		t.Fatal("a store with rows can be loaded into")
	}
	equal(t, "rows", allRows(t, openAt(t, dir)), want)
}

func TestAnUnfinishedLoadDoesNotOpen(t *testing.T) {
	store, _, _ := stocked(t)
	whole := dumpOf(t, store)
	for complaint, dumped := range map[string][]byte{
		"unexpected EOF":       whole[:len(whole)-1],
		"a newer graspd":       bytes.Replace(whole, fmt.Appendf(nil, "%s\x01%d", formatKey, formatVersion), []byte(formatKey+"\x0299"), 1),
		"their one version":    {1, 'k', 1, 'v', 0},
		"which no store holds": {0xff, 0xff, 0xff, 0x7f},
	} {
		dir := filepath.Join(t.TempDir(), "events")
		loader := must(NewLoader(dir, quiet))
		if err := loader.Load(t.Context(), bufio.NewReader(bytes.NewReader(dumped))); !strings.Contains(fmt.Sprint(err), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
		failsWith(t, "closing", loader.Close(), nil)
		if _, err := Open(dir, quiet); err == nil {
			t.Errorf("the store opens after %q", complaint)
		}
	}
}

func TestAuditFindsAndRebuildsEveryIndexRow(t *testing.T) {
	store, _, _ := stocked(t)
	sound := allRows(t, store)
	equal(t, "faults of a sound store", faultsOf(t, store, false), "")
	damaged := map[table]bool{}
	for _, text := range slices.Sorted(maps.Keys(sound)) {
		key := []byte(text)
		if text != tallyKey && (!table(key[0]).derived() || damaged[table(key[0])]) {
			continue
		}
		damaged[table(key[0])] = true
		damages := map[string]func(*overlay){
			"missing": func(rows *overlay) { rows.remove(key) },
			"wrong":   func(rows *overlay) { rows.set(key, []byte{8, 99}) },
		}
		if text != tallyKey {
			damages["misplaced"] = func(rows *overlay) { rows.set(slices.Concat(key[:1], []byte{7}, key[1:]), nil) }
			damages["orphaned"] = func(rows *overlay) { rows.set(append(slices.Clone(key), 7), nil) }
		}
		for name, damage := range damages {
			what := fmt.Sprintf("a %s row in %c", name, key[0])
			update(t, store, editRows(damage))
			before := allRows(t, store)
			equal(t, "faults of "+what, strings.Count(faultsOf(t, store, false), "\n"), 1)
			equal(t, "rows after only checking "+what, allRows(t, store), before)
			faultsOf(t, store, true)
			equal(t, "rows after repairing "+what, allRows(t, store), sound)
		}
	}
	equal(t, "tables damaged", len(damaged), len(derivedTables)+1)
}

func TestAuditSetsUntrustworthyEventsAside(t *testing.T) {
	for name, damage := range map[string]func(rows *overlay, served, held *wire.Event) (victim *wire.Event){
		"altered": func(rows *overlay, served, _ *wire.Event) *wire.Event {
			rows.set(jsonTable.key(served.ID[:]), bytes.Replace(served.JSON, []byte("original"), []byte("0riginal"), 1))
			return served
		},
		"swapped": func(rows *overlay, served, held *wire.Event) *wire.Event {
			rows.set(jsonTable.key(served.ID[:]), held.JSON)
			return served
		},
		"without JSON": func(rows *overlay, _, held *wire.Event) *wire.Event {
			rows.remove(jsonTable.key(held.ID[:]))
			return held
		},
		"without a record": func(rows *overlay, served, _ *wire.Event) *wire.Event {
			rows.remove(recordTable.key(served.ID[:]))
			return served
		},
	} {
		t.Run(name, func(t *testing.T) {
			store, served, held := stocked(t)
			var victim *wire.Event
			update(t, store, editRows(func(rows *overlay) { victim = damage(rows, served, held) }))
			if faults := faultsOf(t, store, true); !strings.Contains(faults, "event "+victim.ID.String()) {
				t.Fatalf("the event is not named in %q", faults)
			}
			equal(t, "faults after repair", faultsOf(t, store, false), "")
			kept := 0
			for key := range allRows(t, store) {
				if strings.HasSuffix(key, string(victim.ID[:])) {
					equal(t, "that a row of the event is set aside", strings.HasPrefix(key, asidePrefix), true)
					kept++
				}
			}
			equal(t, "that some row is kept", kept > 0, true)
		})
	}
}

func TestAuditChecksDeclinesBothWays(t *testing.T) {
	id := wire.ID{2}
	for _, key := range [][]byte{declinedTable.key(id[:]), declineEndTable.key(encodeMoment(now.Add(time.Hour)), id[:])} {
		store, _, _ := stocked(t)
		update(t, store, editRows(func(rows *overlay) { rows.remove(key) }))
		equal(t, "faults", strings.Count(faultsOf(t, store, true), "\n"), 1)
		equal(t, "faults after repair", faultsOf(t, store, false), "")
	}
}

func TestARepairReadsTheDiskAndNotTheCache(t *testing.T) {
	store, served, _ := stocked(t)
	drain(t, everything(store), 1<<20)
	disk := store.engine.(*disk)
	_, cached := disk.cache.recall(jsonTable.key(served.ID[:]), disk.revision)
	equal(t, "that the event is cached", cached, true)
	rot := disk.db.NewTransactionAt(uint64(disk.revision), true)
	failsWith(t, "altering", rot.Set(jsonTable.key(served.ID[:]), bytes.Replace(served.JSON, []byte("original"), []byte("0riginal"), 1)), nil)
	failsWith(t, "committing", rot.CommitAt(uint64(disk.revision), nil), nil)
	if faults := faultsOf(t, store, true); !strings.Contains(faults, "event "+served.ID.String()) {
		t.Fatalf("the event is not named in %q", faults)
	}
	equal(t, "faults after repair", faultsOf(t, store, false), "")
}
