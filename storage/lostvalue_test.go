package storage

import (
	"bufio"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// withoutLargeValues opens a store that has lost the value log of a write.
func withoutLargeValues(t *testing.T, write stored.Write) *Store {
	t.Helper()
	dir := t.TempDir()
	store := openAt(t, dir)
	update(t, store, write)
	failsWith(t, "closing", store.Close(), nil)
	failsWith(t, "removing", os.Remove(filepath.Join(dir, "000001.vlog")), nil)
	return openAt(t, dir)
}

func TestALostLargeEventIsNotDumpedAsEmpty(t *testing.T) {
	store := withoutLargeValues(t, serve(bulky(1, 0, largeValueBytes)))
	frozen := store.Freeze()
	defer frozen.Close()
	failsWith(t, "dumping", frozen.Dump(bufio.NewWriter(io.Discard)), errDamaged)

	if faults := faultsOf(t, store, true); !strings.Contains(faults, "the value log has lost") {
		t.Fatalf("the audit found: %s", faults)
	}
	equal(t, "faults after the repair", faultsOf(t, store, false), "")
	dumpOf(t, store)
}

func TestALostRemnantIsNotTakenForOneWithNoBranches(t *testing.T) {
	name := nip34.RefName(nip34.BranchPrefix + strings.Repeat("x", largeValueBytes))
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{name: nip34.ObjectID(strings.Repeat("a", 40))}}
	store := withoutLargeValues(t, func(txn stored.Txn) error {
		return txn.PutRemnant(stored.Remnant{Identifier: "tool", Author: bob, CreatedAt: 1, Refs: refs})
	})
	inspect(t, store, func(reader stored.Reader) {
		_, err := reader.Dossier("tool")
		failsWith(t, "reading", err, errDamaged)
	})
}
