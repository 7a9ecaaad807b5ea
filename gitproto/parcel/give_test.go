package parcel

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"graspd/gitproto/bare"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

func TestPackIsThinAndMinimal(t *testing.T) {
	work, giver, taker := gittest.New(t), newSide(t), newSide(t)
	content := noise(1, 100_000)
	work.CommitFile("noise", content)
	taker.host(work)
	tip := work.CommitFile("noise", append(content, "and a little more"...))
	giver.host(work)
	if pack := taker.pull(giver, tip); objectsIn(pack) != 3 || len(pack) > 1000 {
		t.Errorf("a small change took %d objects and %d bytes", objectsIn(pack), len(pack))
	}
}

func TestDivergedHistory(t *testing.T) {
	const commits, objectsPerCommit = 99, 4
	// The giver has never seen the taker's last commits. At 20 the nearest landmark is the 32nd.
	for unseen, repeated := range map[int]int{3: 0, 20: 12} {
		work, giver, taker := gittest.Generate(t, commits), newSide(t), newSide(t)
		taker.host(work)
		work.Git("reset", "--quiet", "--hard", fmt.Sprintf("HEAD~%d", unseen))
		tip := work.Commit()
		giver.host(work)
		if got, want := objectsIn(taker.pull(giver, tip)), 3+repeated*objectsPerCommit; got != want {
			t.Errorf("%d commits apart: %d objects were sent, want %d", unseen, got, want)
		}
	}
}

func TestAnnotatedTags(t *testing.T) {
	work, giver, taker := gittest.New(t), newSide(t), newSide(t)
	base := work.Commit()
	work.Commit()
	work.Commit()
	// Only a tag that the giver lacks shows the taker's history.
	work.Tag("local")
	work.Git("reset", "--quiet", "--hard", string(base))
	taker.host(work)
	work.Git("reset", "--quiet", "--hard", "local~1")
	work.Git("tag", "--delete", "local")
	tag := work.Tag("v1")
	giver.host(work)
	if got := objectsIn(taker.pull(giver, tag)); got != 1 {
		t.Errorf("a tag of a shared commit took %d objects", got)
	}
}

func TestRequestIsBounded(t *testing.T) {
	work, taker := gittest.Generate(t, 2*limits.LinkHaves), newSide(t)
	taker.host(work)
	refs := work.Refs()
	for number, id := range strings.Fields(work.Git("rev-list", "main")) {
		refs.Tips[nip34.RefName(fmt.Sprint("refs/heads/a", number))] = nip34.ObjectID(id)
	}
	must(t, taker.store.SetRefs(project, refs))
	var wants []nip34.ObjectID
	for number := range 2 * limits.LinkBatchItems {
		wants = append(wants, nip34.ObjectID(fmt.Sprintf("%040x", number)))
	}
	request := taker.begin(wants...)
	if len(request.Haves) > limits.LinkHaves || len(request.Wants)+len(request.Haves) > limits.LinkBatchItems {
		t.Errorf("the request has %d wants and %d haves", len(request.Wants), len(request.Haves))
	}
	if !slices.Contains(request.Haves, work.Resolve("main")) || !slices.Contains(request.Haves, work.Resolve("main~1024")) {
		t.Error("the default branch's history was crowded out")
	}
}

func TestPackIsMadeOnce(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.begin(tip)
	var askers sync.WaitGroup
	for range 8 {
		askers.Go(func() {
			if _, err := giver.Give(project, request); err != nil {
				t.Error(err)
			}
		})
	}
	askers.Wait()
	kept := giver.shelved(bare.Outgoing)
	if len(kept) != 1 || !strings.HasSuffix(kept[0], giver.give(request).Pack.Digest.String()) {
		t.Fatalf("kept %v", kept)
	}
	// Without its objects, the giver can only be serving what it kept.
	folder, err := giver.store.Locate(project)
	must(t, errors.Join(err, os.RemoveAll(folder+"/objects")))
	giver.restart()
	taker.pull(giver, tip)
}

func TestBadRequests(t *testing.T) {
	giver, taker, tip := large(t)
	pack := giver.give(taker.begin(tip)).Pack
	for name, request := range map[string]linkwire.GetPack{
		"an absent want":    {Wants: []nip34.ObjectID{nip34.ObjectID(strings.Repeat("a", 40))}},
		"a ref for a want":  {Wants: []nip34.ObjectID{"HEAD"}},
		"a negative offset": {Wants: []nip34.ObjectID{tip}, Resume: pack, Offset: -1},
		"past the end":      {Wants: []nip34.ObjectID{tip}, Resume: pack, Offset: pack.Bytes},
	} {
		if _, err := giver.Give(project, request); err == nil {
			t.Errorf("%s was answered", name)
		}
	}
	if batch := giver.give(linkwire.GetPack{Resume: pack, Offset: 5}); batch.Pack == pack || batch.Offset != 0 {
		t.Error("a digest alone resumed a pack")
	}
}

func TestPacksAreClearedAway(t *testing.T) {
	for name, test := range map[string]struct {
		befall             func(*side) error
		outgoing, incoming int
	}{
		"an hour": {func(side *side) error { side.sweep(time.Now().Add(time.Hour)); return nil }, 1, 1},
		"a day":   {func(side *side) error { side.sweep(time.Now().Add(limits.LinkSpoolAge + time.Hour)); return nil }, 0, 0},
		"removal": {func(side *side) error { return side.store.Remove(project) }, 0, 0},
		"pruning": {func(side *side) error { _, err := side.store.Prune(project, nil); return err }, 0, 1},
	} {
		giver, taker, tip := large(t)
		taker.advance(giver, taker.begin(tip), 2)
		must(t, errors.Join(test.befall(giver), test.befall(taker)))
		if out, in := len(giver.shelved(bare.Outgoing)), len(taker.shelved(bare.Incoming)); out != test.outgoing || in != test.incoming {
			t.Errorf("after %s, %d outgoing and %d incoming packs are kept", name, out, in)
		}
	}
}

func TestGivenPackGoesSoon(t *testing.T) {
	giver, taker, tip := large(t)
	taker.pull(giver, tip)
	if giver.sweep(time.Now().Add(2 * limits.LinkSpoolLinger)); len(giver.shelved(bare.Outgoing)) > 0 {
		t.Error("the pack outlived its transfer")
	}
}

func TestShelfIsBounded(t *testing.T) {
	giver, _, tip := large(t)
	ask := func(times int) int {
		for number := range times {
			giver.give(linkwire.GetPack{Wants: []nip34.ObjectID{tip}, Haves: []nip34.ObjectID{nip34.ObjectID(fmt.Sprintf("%020x%020x", times, number))}})
			for _, path := range giver.shelved(bare.Outgoing) { // older than the next, however coarse the disk's clock
				must(t, os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
			}
		}
		return len(giver.shelved(bare.Outgoing))
	}
	if giver.shelfPacks = 3; ask(5) != 3 {
		t.Error("the number of packs is not bounded")
	}
	if giver.shelfBytes = 12 * testBatchBytes; ask(1) != 2 {
		t.Error("their size is not bounded")
	}
	giver.shelfBytes = testBatchBytes
	if _, err := giver.Give(project, linkwire.GetPack{Wants: []nip34.ObjectID{tip}}); !errors.Is(err, bare.ErrTooLarge) {
		t.Errorf("a pack larger than the shelf: %v", err)
	}
}
