package parcel

import (
	"bytes"
	"encoding/binary"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var project = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "project"}

const testBatchBytes = 10_000

// side is one node, which hosts the project.
type side struct {
	*Office
	t    *testing.T
	root string
}

func newSide(t *testing.T) *side {
	t.Helper()
	side := &side{t: t, root: t.TempDir()}
	side.restart()
	must(t, side.store.Create(project))
	t.Cleanup(func() {
		side.Close()
		if left, err := os.ReadDir(filepath.Join(side.root, "tmp")); err != nil || len(left) > 0 {
			t.Errorf("drafts left over: %v (%v)", left, err)
		}
	})
	return side
}

// restart keeps nothing but the disk.
func (side *side) restart() {
	if side.Office != nil {
		side.Close()
	}
	log := slog.New(slog.DiscardHandler)
	runner, err := git.Find(side.t.Context())
	must(side.t, err)
	store, err := bare.Open(side.root, runner, log)
	must(side.t, err)
	side.Office = Open(store, limits.GiB, log)
	side.batchBytes = testBatchBytes
}

// host gives the project what a working copy has now.
func (side *side) host(work *gittest.WorkingCopy) {
	side.t.Helper()
	refs := work.Refs()
	var revisions []string
	for _, id := range refs.Objects() {
		revisions = append(revisions, string(id))
	}
	_, err := side.store.Intake(side.t.Context(), bare.Delivery{Into: project, Pack: bytes.NewReader(work.Pack(revisions...)), MaxBytes: limits.GiB})
	must(side.t, err)
	must(side.t, side.store.SetRefs(project, refs))
}

func (side *side) begin(wants ...nip34.ObjectID) linkwire.GetPack {
	side.t.Helper()
	request, err := side.Begin(project, wants)
	must(side.t, err)
	return request
}

func (side *side) give(request linkwire.GetPack) linkwire.Batch {
	side.t.Helper()
	batch, err := side.Give(project, request)
	must(side.t, err)
	return batch
}

// advance takes some batches, none of which is the last.
func (side *side) advance(giver *side, request linkwire.GetPack, batches int) linkwire.GetPack {
	side.t.Helper()
	for range batches {
		next, done, err := side.Take(request, giver.give(request))
		if request = next; done || err != nil {
			side.t.Fatalf("done: %v, error: %v", done, err)
		}
	}
	return request
}

// finish takes batches until the last or an error, and returns all their data.
func (side *side) finish(giver *side, request linkwire.GetPack) (data []byte, err error) {
	for done := false; !done && err == nil; {
		batch := giver.give(request)
		data = append(data, batch.Data...)
		request, done, err = side.Take(request, batch)
	}
	return data, err
}

// pull finishes a transfer, checks that it brought the wants, and returns what was sent.
func (side *side) pull(giver *side, wants ...nip34.ObjectID) []byte {
	side.t.Helper()
	data, err := side.finish(giver, side.begin(wants...))
	must(side.t, err)
	folder, err := side.store.Locate(project)
	must(side.t, err)
	for _, want := range wants {
		gittest.Git(side.t, folder, "rev-list", "--objects", "--quiet", string(want))
	}
	if left := side.shelved(bare.Incoming); len(left) > 0 {
		side.t.Errorf("left on the shelf: %v", left)
	}
	return data
}

func (side *side) shelved(shelf bare.Shelf) []string {
	side.t.Helper()
	paths, err := side.store.Shelved(shelf)
	must(side.t, err)
	return paths
}

// large sets up the transfer of a commit that takes six batches.
func large(t *testing.T) (giver, taker *side, tip nip34.ObjectID) {
	t.Helper()
	work, giver, taker := gittest.New(t), newSide(t), newSide(t)
	tip = work.CommitFile("noise", noise(1, 5*testBatchBytes))
	giver.host(work)
	return giver, taker, tip
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func objectsIn(pack []byte) int { return int(binary.BigEndian.Uint32(pack[8:])) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
