package linkwire

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"graspd/messages/limits"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var update = flag.Bool("update", false, "rewrite testdata/frames.txt")

var (
	tool     = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "tool", PullRequests: true}
	tip      = nip34.ObjectID(strings.Repeat("ab", 20))
	noon     = time.Date(2026, 1, 2, 12, 0, 0, 999, time.UTC)
	aFork    = stored.Fork{Fork: nip34.Fork{Branch: "refs/heads/main", Author: wire.PubKey{2}, Tip: tip}, Repository: tool, ExpiresAt: noon, NotIn: wire.ID{3}}
	anEvent  = Event{JSON: []byte(`{}`), Hosted: true, Replaces: []wire.ID{{4}}}
	aMember  = policy.Item{List: policy.Members, Subject: "ab"}
	aVersion = policy.Version{Node: [32]byte{5}, Stamp: math.MaxUint64, Removed: true, Amount: 6, Reason: "left", By: "root", At: noon}
)

// samples has every type, with every field set.
var samples = []Body{
	Hello{Version: 1, Signer: [32]byte{1}},
	Fault{Code: Busy, Detail: "später"},
	GetSummary{},
	Summary{
		Revision: stored.SignedRevision{Root: merkle.Hash{1}, Events: 2, At: 3, Signature: [64]byte{4}},
		Earlier:  []merkle.Hash{{5}}, Policy: merkle.Hash{6}, Forks: merkle.Hash{7}, Farewells: merkle.Hash{8}, Private: true,
	},
	GetProof{From: merkle.Hash{1}, To: merkle.Hash{2}, Range: merkle.Range{First: wire.ID{3}, Last: wire.ID{4}}, Limits: merkle.Limits{Count: 5, Bytes: 600}},
	Proof{From: merkle.Hash{1}, Proof: merkle.Proof{2}},
	GetEvents{IDs: []wire.ID{{1}, {2}}},
	Events{Covered: 2, Events: []Event{anEvent}},
	GetFarewells{Skip: 1},
	Farewells{Events: []Event{anEvent}, More: true},
	GetPolicy{After: aMember},
	Policy{Registers: []policy.Register{{Item: aMember, Versions: []policy.Version{aVersion, {}}}}, More: true},
	GetForks{Skip: 1},
	Forks{Forks: []stored.Fork{aFork}, More: true},
	GetPack{Repository: tool, Wants: []nip34.ObjectID{tip}, Haves: []nip34.ObjectID{tip}, Resume: Pack{Digest: merkle.Hash{1}, Bytes: 1 << 40}, Offset: 2},
	Batch{Pack: Pack{Digest: merkle.Hash{1}, Bytes: 9}, Offset: 5, Data: []byte("PACK"), Digest: merkle.Hash{2}},
}

func encoded(t testing.TB, body Body) []byte {
	t.Helper()
	data, err := Encode(Frame{Call: 7, Body: body})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// foreign spells a frame as another program might.
func foreign(t *testing.T, code int, body map[string]any) []byte {
	t.Helper()
	data, err := msgpack.Marshal([]any{code, 7, body})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSpellingIsPinnedAndReadBack(t *testing.T) {
	if len(samples) != len(kinds) {
		t.Fatalf("%d samples for %d types", len(samples), len(kinds))
	}
	var spelled bytes.Buffer
	for _, body := range samples {
		data := encoded(t, body)
		fmt.Fprintf(&spelled, "%T %x\n", body, data)
		if frame, err := Decode(data); err != nil || !reflect.DeepEqual(frame, Frame{Call: 7, Body: body}) {
			t.Errorf("%+v came back as %+v, %v", body, frame, err)
		}
		for cut := range data {
			if _, err := Decode(data[:cut]); err == nil {
				t.Errorf("%T was read from %d of its %d bytes", body, cut, len(data))
			}
		}
	}
	if *update {
		if err := os.WriteFile("testdata/frames.txt", spelled.Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if pinned, err := os.ReadFile("testdata/frames.txt"); err != nil || !bytes.Equal(pinned, spelled.Bytes()) {
		t.Errorf("older nodes would misread this (%v):\n%s", err, &spelled)
	}
}

func TestALaterVersionsAdditionsArePassedOver(t *testing.T) {
	added := map[string]any{"deep": []any{map[string]any{"a": nil}, 1.5, noon, []byte{1}, "text", -3}}
	if frame, err := Decode(foreign(t, 13, map[string]any{"skip": 2, "added": added})); err != nil || frame.Body != (GetForks{Skip: 2}) {
		t.Errorf("a new field: %+v, %v", frame, err)
	}
	if frame, err := Decode(foreign(t, 99, added)); err != nil || frame != (Frame{Call: 7, Body: Unknown{}}) {
		t.Errorf("a new type: %+v, %v", frame, err)
	}
	if _, err := Encode(Frame{Body: Unknown{}}); err == nil {
		t.Error("Unknown was encoded")
	}
}

func TestBadFramesAreRefusedByName(t *testing.T) {
	forkOf := func(branch nip34.RefName) []byte {
		fork := aFork
		fork.Branch = branch
		return encoded(t, Forks{Forks: []stored.Fork{fork}})
	}
	versionOf := func(version policy.Version) []byte {
		return encoded(t, Policy{Registers: []policy.Register{{Versions: []policy.Version{version}}}})
	}
	for want, data := range map[string][]byte{
		"must be an array":            []byte("GET / HTTP/1.1"),
		"after its end":               append(encoded(t, GetSummary{}), 0),
		"over the limit of 1000000":   make([]byte, limits.LinkFrameBytes+1),
		"skip is missing":             foreign(t, 13, nil),
		"skip: -1 is not":             encoded(t, GetForks{Skip: -1}),
		"signer: it has 3 bytes":      foreign(t, 1, map[string]any{"version": 1, "signer": []byte("abc")}),
		"ids: 4097 items":             encoded(t, GetEvents{IDs: make([]wire.ID, limits.LinkBatchItems+1)}),
		"range: it ends before":       encoded(t, GetProof{Range: merkle.Range{First: wire.ID{1}}}),
		"not a git object id":         encoded(t, GetPack{Repository: tool, Wants: []nip34.ObjectID{"--all"}}),
		"identifier: it has 0 bytes":  encoded(t, GetPack{}),
		"not a legal ref name":        forkOf("refs/heads/../x"),
		"branch: it is not a branch":  forkOf("refs/tags/v1"),
		"reason: it has 1025 bytes":   versionOf(policy.Version{Reason: strings.Repeat("x", limits.ReasonBytes+1)}),
		"at: s: 253402300800 is not ": versionOf(policy.Version{At: time.Unix(year9999+1, 0)}),
	} {
		if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Encode(Frame{Body: Batch{Data: make([]byte, limits.LinkFrameBytes)}}); err == nil {
		t.Error("a frame over the limit was encoded")
	}
}

func TestAFaultIsShortAndPrintable(t *testing.T) {
	frame, err := Decode(encoded(t, Fault{Code: Failed, Detail: "a\x1b[2J\n\xff" + strings.Repeat("b", 9000)}))
	if want := (Fault{Code: Failed, Detail: "a [2J " + strings.Repeat("b", limits.LinkRemarkBytes-7)}); err != nil || frame.Body != want {
		t.Errorf("%q, %v", frame.Body, err)
	}
}

func TestOnlySignedEventsAreVerified(t *testing.T) {
	secret, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	signed, err := secret.Sign(wire.Draft{Kind: 1, Content: "true"})
	if err != nil {
		t.Fatal(err)
	}
	sent := []Event{{JSON: signed.JSON}, {JSON: bytes.Replace(signed.JSON, []byte("true"), []byte("fake"), 1), Verified: signed}}
	events, eventsErr := Decode(encoded(t, Events{Events: sent}))
	farewells, farewellsErr := Decode(encoded(t, Farewells{Events: sent}))
	if eventsErr != nil || farewellsErr != nil {
		t.Fatal(eventsErr, farewellsErr)
	}
	for _, got := range [][]Event{events.Body.(Events).Events, farewells.Body.(Farewells).Events} {
		if got[0].Verified == nil || got[0].Verified.ID != signed.ID || got[1].Verified != nil {
			t.Errorf("verified %v and %v", got[0].Verified, got[1].Verified)
		}
	}
}

func TestSizesAreUpperBounds(t *testing.T) {
	long, early := strings.Repeat("x", 70_000), time.Time{}.Add(time.Second-1)
	event := Event{JSON: []byte(long), Replaces: make([]wire.ID, 300)}
	widest := policy.Version{Stamp: math.MaxUint64, Amount: math.MaxInt64, Reason: long, By: long, At: early}
	register := policy.Register{Item: policy.Item{List: policy.List(long), Subject: long}, Versions: slices.Repeat([]policy.Version{widest}, 3)}
	fork := stored.Fork{Fork: nip34.Fork{Branch: nip34.RefName(long), Tip: tip}, Repository: nip34.Repository{Identifier: nip34.Identifier(long)}, ExpiresAt: early}
	for _, each := range []struct {
		with, without Body
		bound         int
	}{
		{Events{Events: []Event{event}}, Events{}, EventBytes(event)},
		{Policy{Registers: []policy.Register{register}}, Policy{}, RegisterBytes(register)},
		{Forks{Forks: []stored.Fork{fork}}, Forks{}, ForkBytes(fork)},
	} {
		if added := len(encoded(t, each.with)) - len(encoded(t, each.without)); added > each.bound {
			t.Errorf("an item of %T takes %d bytes, over its bound of %d", each.with, added, each.bound)
		}
	}
}

func TestClaimedSizesAndDepthCostNothing(t *testing.T) {
	const unknown, huge = "\x93\x63\x00", "\x7f\xff\xff\xff"
	for name, text := range map[string]string{
		"nesting":     unknown + strings.Repeat("\x91", limits.LinkFrameBytes-3),
		"binary":      unknown + "\xc6" + huge,
		"extension":   unknown + "\xc9" + huge + "\x01",
		"map":         unknown + "\xdf" + huge,
		"proof":       "\x93\x06\x00\x81\xa5proof\xc6" + huge,
		"empty forks": "\x93\x0e\x00\x81\xa5forks\xdd\x00\x0f\x00\x00" + strings.Repeat("\x80", 0x0f0000),
	} {
		data := []byte(text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Decode(data)
		runtime.ReadMemStats(&after)
		if spent := after.TotalAlloc - before.TotalAlloc; err == nil || spent > 256*limits.KiB {
			t.Errorf("%s: %v, after allocating %d bytes", name, err, spent)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, body := range samples {
		f.Add(encoded(f, body))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := Decode(data)
		if _, unknown := frame.Body.(Unknown); err != nil || unknown {
			return
		}
		if again, err := Decode(encoded(t, frame.Body)); err != nil || !reflect.DeepEqual(again.Body, frame.Body) {
			t.Errorf("%+v came back as %+v, %v", frame.Body, again.Body, err)
		}
	})
}
