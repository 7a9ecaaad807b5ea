package kernel

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

var start = time.Unix(1_800_000_000, 0)

// diary records which tasks ran, and when.
type diary struct {
	kernel  *Kernel
	entries []string
}

func newDiary(seed uint64) (*diary, *Process) {
	k := New(start, seed)
	return &diary{kernel: k}, k.NewProcess()
}

func (d *diary) task(name string) func() {
	return func() {
		if elapsed := d.kernel.Now().Sub(start); elapsed > 0 {
			d.entries = append(d.entries, fmt.Sprint(name, "@", elapsed))
		} else {
			d.entries = append(d.entries, name)
		}
	}
}

// finish runs everything, timers too.
func (d *diary) finish() string {
	for {
		for d.kernel.Step() {
		}
		if d.kernel.NextTimer().IsZero() {
			return strings.Join(d.entries, " ")
		}
		d.kernel.Advance(d.kernel.NextTimer())
	}
}

func (d *diary) expect(t *testing.T, want string) {
	t.Helper()
	if got := d.finish(); got != want {
		t.Errorf("ran %q, want %q", got, want)
	}
}

func TestSeedZeroRunsTasksAsTheyBecameReady(t *testing.T) {
	d, process := newDiary(0)
	process.After("x", 0, func() { process.After("x", 0, d.task("c")) })
	process.After("y", 0, d.task("a"))
	process.After("x", -time.Second, d.task("b"))
	d.expect(t, "a b c")
}

func TestTimersRunByTimeAndThenInTheOrderSet(t *testing.T) {
	d, process := newDiary(0)
	process.After("x", time.Hour, d.task("last"))
	process.After("x", time.Second, func() { process.After("x", time.Second, d.task("e")) })
	for _, name := range []string{"a", "b", "c", "d"} {
		process.After("x", 2*time.Second, d.task(name))
	}
	d.expect(t, "a@2s b@2s c@2s d@2s e@2s last@1h0m0s")
}

func TestOnlyAdvanceMovesTheClock(t *testing.T) {
	d, process := newDiary(1)
	process.After("x", time.Second, d.task("a"))
	k := d.kernel
	if k.Step() || !k.Now().Equal(start) || !k.NextTimer().Equal(start.Add(time.Second)) {
		t.Fatalf("now %v, next timer %v, ran %q", k.Now(), k.NextTimer(), d.entries)
	}
	if k.Advance(start.Add(time.Second - 1)); k.Step() {
		t.Fatal("a timer ran early")
	}
	if k.Advance(start.Add(time.Second)); len(d.entries) > 0 {
		t.Fatal("advancing ran a task")
	}
	d.expect(t, "a@1s")
}

func TestStopWorksUntilTheTimeHasCome(t *testing.T) {
	d, process := newDiary(0)
	var stops []func()
	for _, seconds := range []int{5, 3, 1, 4, 2} {
		stops = append(stops, process.After("x", time.Duration(seconds)*time.Second, d.task("t")))
	}
	stops[1]()
	stops[1]()
	stops[0]()
	d.kernel.Advance(start.Add(time.Second))
	stops[2]()
	d.expect(t, "t@1s t@2s t@4s")
}

func TestKillEndsOneProcessForGood(t *testing.T) {
	d, survivor := newDiary(0)
	victim := d.kernel.NewProcess()
	var stop func()
	for seconds := range 4 {
		stop = victim.After("x", time.Duration(seconds)*time.Second, d.task("victim"))
		survivor.After("x", time.Duration(3-seconds)*time.Second, d.task("survivor"))
	}
	victim.Kill(d.task("stopped"))
	stop()
	victim.After("x", 0, d.task("ghost"))
	victim.After("x", time.Hour, d.task("ghost"))()
	d.expect(t, "stopped survivor survivor@1s survivor@2s survivor@3s")
}

func shuffled(seed uint64, names ...string) string {
	d, process := newDiary(seed)
	for _, name := range names {
		process.After(Class(name[:1]), 0, d.task(name))
	}
	return d.finish()
}

func TestASeedGivesOneOrderAndSeedsGiveEveryOrder(t *testing.T) {
	orders := map[string]bool{}
	for seed := range uint64(1000) {
		order := shuffled(seed, "a1", "a2", "b", "c")
		if again := shuffled(seed, "a1", "a2", "b", "c"); again != order {
			t.Fatalf("seed %d gave %q, then %q", seed, order, again)
		}
		if ran := slices.Sorted(strings.FieldsSeq(order)); !slices.Equal(ran, []string{"a1", "a2", "b", "c"}) {
			t.Fatalf("seed %d ran %q", seed, order)
		}
		orders[order] = true
	}
	if len(orders) != 24 {
		t.Errorf("saw %d of the 24 orders", len(orders))
	}
}

// An even choice would let the busy class win 20 times running once in a million seeds.
func TestSomeSeedsLeaveOneClassFarBehind(t *testing.T) {
	const lead = 20
	for seed := uint64(1); seed <= 100; seed++ {
		d, process := newDiary(seed)
		process.After("idle", 0, d.task("idle"))
		var busy func()
		busy = func() { process.After("busy", 0, busy) }
		busy()
		for range lead {
			d.kernel.Step()
		}
		if len(d.entries) == 0 {
			return
		}
	}
	t.Errorf("no seed kept a task waiting for %d steps", lead)
}

func TestVaryCoversItsRangeAndNoMore(t *testing.T) {
	k, seen := New(start, 1), map[int64]bool{}
	for range 100 {
		seen[k.Vary(2)] = true
	}
	if len(seen) != 3 || !seen[0] || !seen[1] || !seen[2] || k.Vary(0) != 0 {
		t.Errorf("saw %v", seen)
	}
	if got := New(start, 0).Vary(7); got != 7 {
		t.Errorf("seed 0 gave %d", got)
	}
}
