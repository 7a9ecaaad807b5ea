package storage

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

func amend(amendment policy.Amendment) stored.Write {
	return func(txn stored.Txn) error { return txn.Amend(amendment) }
}

func putRegister(register policy.Register) stored.Write {
	return together(amend(register.Live()), func(txn stored.Txn) error { return txn.PutRegister(register) })
}

func registersOf(t *testing.T, store *Store) (registers []policy.Register) {
	inspect(t, store, func(reader stored.Reader) { registers = must(reader.Registers()) })
	return registers
}

var sampleRegister = policy.Register{Item: policy.BannedKey(alice), Versions: []policy.Version{
	{Node: linked.Key{1}, Stamp: 5, Removed: true},
	{Node: linked.Key{2}, Stamp: 6, Amount: 3, Reason: "x", By: "y", At: now.UTC()},
}}

func TestARegistersBytes(t *testing.T) {
	register := policy.Register{Item: policy.Item{List: "l", Subject: "r"}, Versions: sampleRegister.Versions}
	zeros := strings.Repeat("00", 31)
	want := "0a016c 120172 422a 2a00 3200 4a2001" + zeros + "5005 5801" +
		"423a 2003 2a0178 320179 3a0c80000000000003e800000000 4a2002" + zeros + "5006"
	equal(t, "bytes", hex.EncodeToString(encodeRegister(register)), strings.ReplaceAll(want, " ", ""))
}

func TestLiveEntriesThatWereStoredWithoutARegisterHaveOne(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		old := policy.Amendment{Entry: policy.Entry{Item: policy.NodeBytes.Item(), Source: policy.Live, Amount: 7, By: "y", At: now.UTC()}}
		update(t, store, amend(old), putRegister(sampleRegister),
			amend(policy.Amendment{Entry: policy.Entry{Item: policy.BannedKey(bob), Source: policy.Configured}}),
			amend(policy.Amendment{Entry: policy.Entry{Item: policy.InMode(policy.PausedMode), Source: policy.Live}}))
		registers := registersOf(t, store)
		equal(t, "registers", len(registers), 2)
		equal(t, "the stored one", registers[0], sampleRegister)
		equal(t, "the other's entry", registers[1].Live(), old)
		failsWith(t, "checking it", registers[1].Check(linked.Maintainer), nil)
		equal(t, "a second reading", registersOf(t, store), registers)

		// An older version lifts the ban, and knows nothing of its register.
		update(t, store, amend(policy.Amendment{Entry: sampleRegister.Live().Entry, Remove: true}))
		equal(t, "that the removal prevails", policy.Merge(registersOf(t, store)[0], sampleRegister).Live().Remove, true)
	})
}

func TestRegistersAreBackedUp(t *testing.T) {
	store, dir := openAt(t, t.TempDir()), t.TempDir()
	update(t, store, putRegister(sampleRegister))
	loader := must(NewLoader(dir, quiet))
	failsWith(t, "loading", loader.Load(t.Context(), bufio.NewReader(bytes.NewReader(dumpOf(t, store)))), nil)
	failsWith(t, "finishing", loader.Finish(), nil)
	failsWith(t, "closing", loader.Close(), nil)
	equal(t, "registers", registersOf(t, openAt(t, dir)), []policy.Register{sampleRegister})
}

func TestAuditSetsADamagedRegisterAsideAndKeepsItsEntry(t *testing.T) {
	store, whole := InMemory(), encodeRegister(sampleRegister)
	update(t, store, putRegister(sampleRegister))
	equal(t, "faults at first", faultsOf(t, store, false), "")
	update(t, store, editRows(func(rows *overlay) { rows.set(registerKey(sampleRegister.Item), whole[:len(whole)-1]) }))
	equal(t, "faults", strings.Count(faultsOf(t, store, true), "register"), 1)
	equal(t, "faults after repair", faultsOf(t, store, false), "")
	equal(t, "the entry", registersOf(t, store)[0].Live(), sampleRegister.Live())
}
