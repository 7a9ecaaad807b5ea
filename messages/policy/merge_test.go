package policy_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

var (
	noon         = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	ban, quota   = policy.BannedKey(wire.PubKey{1}), policy.NodeBytes.Item()
	nodeA, nodeB = linked.Key{1}, linked.Key{2}
	keyless      linked.Key
)

func pick[T linked.Key | policy.Item | policy.Stamp | time.Time | string | int](dice *rand.Rand, choices ...T) T {
	return choices[dice.IntN(len(choices))]
}

// odd has unordered and repeated nodes, too many of them, and equal stamps on different words.
func odd(dice *rand.Rand, item policy.Item) policy.Register {
	register := policy.Register{Item: pick(dice, item, item, item, item, ban, policy.Item{})}
	nodes := pick(dice, 2, 4, 3*limits.RegisterVersions)
	for range dice.IntN(nodes + 2) {
		register.Versions = append(register.Versions, policy.Version{
			Node: linked.Key{byte(dice.IntN(nodes))}, Stamp: pick[policy.Stamp](dice, 0, 1, 1, 2, math.MaxUint64), Removed: dice.IntN(2) == 0,
			Amount: dice.Int64N(2) - 1, Reason: pick(dice, "", "x"), By: pick(dice, "", "y"),
			At: pick(dice, time.Time{}, noon, noon.In(time.FixedZone("east", 3600)), time.Unix(math.MaxInt64, 0)),
		})
	}
	return register
}

func TestMergeIsCommutativeAssociativeAndIdempotent(t *testing.T) {
	for seed := range uint64(1000) {
		dice := rand.New(rand.NewPCG(seed, 0))
		item := pick(dice, ban, quota)
		a, b, c := odd(dice, item), odd(dice, item), odd(dice, item)
		given, ab := slices.Clone(a.Versions), policy.Merge(a, b)
		for law, sides := range map[string][2]policy.Register{
			"commutative":     {ab, policy.Merge(b, a)},
			"associative":     {policy.Merge(ab, c), policy.Merge(a, policy.Merge(b, c))},
			"idempotent":      {policy.Merge(ab, ab), ab},
			"deaf to repeats": {policy.Merge(ab, b), ab},
		} {
			if !reflect.DeepEqual(sides[0], sides[1]) {
				t.Fatalf("seed %d: not %s:\n%+v\n%+v", seed, law, sides[0], sides[1])
			}
		}
		if !slices.Equal(given, a.Versions) || len(ab.Versions) > limits.RegisterVersions {
			t.Fatalf("seed %d: an argument has changed, or %d versions are too many", seed, len(ab.Versions))
		}
	}
}

// set and unset give each entry an amount, by which it can be told from others.
func set(register policy.Register, node linked.Key, now time.Time, amount int64) policy.Register {
	return register.Amend(policy.Amendment{Entry: policy.Entry{Amount: amount}}, node, now)
}

func unset(register policy.Register, node linked.Key, now time.Time) policy.Register {
	return register.Amend(policy.Amendment{Remove: true}, node, now)
}

// expectLive takes zero for no entry.
func expectLive(t *testing.T, what string, register policy.Register, amount int64) {
	t.Helper()
	if live := register.Live(); live.Amount != amount || live.Remove != (amount == 0) {
		t.Fatalf("%s: got %+v, want the amount %d", what, live, amount)
	}
}

// The model is the textbook's: every add has a tag, and a removal buries the tags that it has seen.
func TestASetIsObservedRemoveWhateverTheClocks(t *testing.T) {
	for seed := range uint64(300) {
		dice := rand.New(rand.NewPCG(seed, 0))
		nodes := []linked.Key{nodeA, nodeB, keyless, keyless}
		registers := slices.Repeat([]policy.Register{{Item: ban}}, len(nodes))
		var added, buried [4]uint64
		for step := range 50 {
			at, other := dice.IntN(len(nodes)), dice.IntN(len(nodes))
			now := pick(dice, noon, noon.AddDate(50, 0, 0), time.Time{}).Add(time.Duration(dice.IntN(3)) * time.Millisecond)
			switch dice.IntN(4) {
			case 0:
				registers[at], added[at] = set(registers[at], nodes[at], now, int64(step+1)), added[at]|1<<step
				expectLive(t, "after an add", registers[at], int64(step+1))
			case 1:
				registers[at], buried[at] = unset(registers[at], nodes[at], now), added[at]
			default:
				registers[at] = policy.Merge(registers[at], registers[other])
				added[at], buried[at] = added[at]|added[other], buried[at]|buried[other]
			}
			if want := added[at]&^buried[at] != 0; registers[at].Live().Remove == want {
				t.Fatalf("seed %d, step %d: present should be %v in %+v", seed, step, want, registers[at])
			}
		}
	}
}

func TestAConcurrentAddWinsOverALaterRemoval(t *testing.T) {
	shared := set(policy.Register{Item: ban}, nodeA, noon, 1)
	removed := unset(shared, nodeA, noon.Add(time.Hour))
	expectLive(t, "alone", policy.Merge(shared, removed), 0)
	expectLive(t, "with an add", policy.Merge(set(shared, nodeB, noon, 2), removed), 2)
}

func TestTheLastWriterOfASingleValueWins(t *testing.T) {
	for _, item := range []policy.Item{quota, policy.LinkRole(nodeA)} {
		empty, later := policy.Register{Item: item}, noon.Add(time.Millisecond)
		expectLive(t, "later", policy.Merge(set(empty, nodeA, later, 1), set(empty, nodeB, noon, 2)), 1)
		expectLive(t, "a tie", policy.Merge(set(empty, nodeA, noon, 1), set(empty, nodeB, noon, 2)), 2)
		expectLive(t, "a later reset", policy.Merge(unset(empty, nodeA, later), set(empty, nodeB, noon, 2)), 0)
		expectLive(t, "an earlier reset", policy.Merge(unset(empty, nodeB, noon), set(empty, nodeA, later, 1)), 1)
	}
}

func TestAWrongClockNeverMakesALaterChangeLose(t *testing.T) {
	clocks := []time.Time{{}, time.Unix(0, 0), noon, noon.AddDate(5000, 0, 0)}
	for _, item := range []policy.Item{ban, quota} {
		for _, first := range clocks {
			for _, second := range clocks {
				seen := set(policy.Register{Item: item}, nodeB, first, 1)
				expectLive(t, "a change", policy.Merge(seen, set(seen, nodeA, second, 2)), 2)
				expectLive(t, "a removal", policy.Merge(seen, unset(seen, nodeA, second)), 0)
			}
		}
	}
}

func TestTheHighestStampThatIsTakenLeavesRoom(t *testing.T) {
	highest := policy.Stamp(1<<62 + noon.UnixMilli())
	for _, item := range []policy.Item{ban, quota} {
		// It fills the register, and speaks in the victim's name too.
		hostile := policy.Register{Item: item}
		for node := range limits.RegisterVersions {
			hostile.Versions = append(hostile.Versions, policy.Version{Node: linked.Key{byte(node + 1)}, Stamp: highest, Removed: true})
		}
		if hostile.CheckStamps(noon) != nil || hostile.CheckStamps(noon.Add(-time.Millisecond)) == nil {
			t.Fatal("this is not the highest stamp")
		}
		for _, node := range []linked.Key{nodeA, {0, 1}} {
			answer := set(hostile, node, noon, 1)
			expectLive(t, "the answer", policy.Merge(hostile, answer), 1)
			if err := errors.Join(answer.Check(linked.Owner), answer.CheckStamps(noon.Add(time.Millisecond))); err != nil {
				t.Fatal(err)
			}
		}
	}
}
