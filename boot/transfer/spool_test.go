package transfer

import (
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"graspd/messages/wire"
)

func TestASpoolSortsStablyAcrossRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	spool := &spool{order: oldestFirst, newScratch: func() (*os.File, error) { return os.CreateTemp(t.TempDir(), "") }}
	defer spool.close()
	var want, got []item
	for line := range int64(3000) {
		head := itemHead{CreatedAt: wire.Timestamp(random.IntN(50)), ID: wire.ID{byte(random.IntN(3))}, Place: Place{Line: line}}
		want = append(want, item{head, slices.Repeat([]byte{byte(line)}, 1+random.IntN(10_000))})
		if err := spool.add(want[line]); err != nil || spool.pendingBytes >= runBytes {
			t.Fatalf("%d bytes are in memory: %v", spool.pendingBytes, err)
		}
	}
	err := spool.each(func(next item) error { got = append(got, next); return nil })
	if slices.SortStableFunc(want, oldestFirst); err != nil || len(spool.runEnds) < 3 || !reflect.DeepEqual(got, want) {
		t.Errorf("wrong items from %d runs: %v", len(spool.runEnds), err)
	}
}
