package quota

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var project = nip34.Repository{Owner: actortest.Key("alice"), Identifier: "project"}

type fixture struct {
	*Warden
	t      *testing.T
	disk   *bare.Store
	events *storage.Store
	free   atomic.Int64
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newFixture never stores a pause, as if the disk were filling between two ticks.
func newFixture(t *testing.T, quota policy.Quota, amount int64) *fixture {
	t.Parallel()
	log := slog.New(slog.DiscardHandler)
	runner, err := git.Find(t.Context())
	must(t, err)
	f := &fixture{t: t, events: storage.InMemory()}
	f.disk, err = bare.Open(t.TempDir(), runner, log)
	must(t, err)
	must(t, f.disk.Create(project))
	f.write(func(txn stored.Txn) error {
		return txn.Amend(policy.Amendment{Entry: policy.Entry{Item: quota.Item(), Source: policy.Live, Amount: amount}})
	})
	f.free.Store(math.MaxInt64)
	f.Warden, err = Start(t.Context(), Node{
		Disk: f.disk, Events: f.events, Log: log,
		Amend:     func(context.Context, ...policy.Amendment) error { return nil },
		FreeBytes: func() (int64, error) { return f.free.Load(), nil },
	})
	must(t, err)
	t.Cleanup(f.Stop)
	f.disk.Ration(f.Warden)
	return f
}

func (f *fixture) write(write stored.Write) {
	_, errs := f.events.Update([]stored.Write{write})
	must(f.t, errs[0])
}

func commitOf(t *testing.T, size int) (*gittest.WorkingCopy, nip34.ObjectID) {
	content := make([]byte, size)
	_, _ = rand.Read(content)
	work := gittest.New(t)
	return work, work.CommitFile("file", content)
}

func (f *fixture) deliver(work *gittest.WorkingCopy, purpose bare.Purpose) error {
	_, err := f.disk.Intake(f.t.Context(), bare.Delivery{
		Into: project, Pack: bytes.NewReader(work.Pack("main")), MaxBytes: limits.GiB,
		Wanted: []nip34.ObjectID{work.Resolve("main")}, Origin: bare.Origin{Purpose: purpose},
	})
	return err
}

func expectRefusal(t *testing.T, err error, naming string) {
	t.Helper()
	if refusal, refused := errors.AsType[*bare.Refusal](err); !refused || !strings.Contains(refusal.Reason, naming) {
		t.Fatalf("got %v, want a refusal that names %q", err, naming)
	}
}

func TestArrivalsTogetherNeitherOvershootNorAllFail(t *testing.T) {
	const arrivals, each, fitting = 16, 100, 3
	f := newFixture(t, policy.OwnerBytes, fitting*each+each/2)
	var complete atomic.Int64
	var growing sync.WaitGroup
	for range arrivals {
		_, allowance, err := f.Admit(t.Context(), bare.Arrival{Into: project, Origin: bare.Origin{Purpose: bare.Stated}})
		must(t, err)
		growing.Go(func() {
			for total := int64(1); total <= each; total++ {
				if allowance.Grow(total) != nil {
					return
				}
			}
			complete.Add(1)
		})
		t.Cleanup(func() { allowance.End(0) })
	}
	growing.Wait()
	actortest.Equal(t, "arrivals that were given all their room", complete.Load(), fitting)
}

func TestUsageFollowsPruningAndRemoval(t *testing.T) {
	f := newFixture(t, policy.OwnerBytes, 150*limits.KiB)
	first, _ := commitOf(t, 100*limits.KiB)
	second, _ := commitOf(t, 100*limits.KiB)
	must(t, f.deliver(first, bare.Stated))
	expectRefusal(t, f.deliver(second, bare.Stated), "owner-bytes")
	_, err := f.disk.Prune(project, nil)
	must(t, err)
	must(t, f.deliver(second, bare.Stated))
	must(t, f.disk.Remove(project))
	if owned, total := f.disk.Usage(project.Owner); owned != 0 || total != 0 {
		t.Errorf("with nothing on disk, usage is %d and %d", owned, total)
	}
}

func TestOnlyAHuntForAStateGetsTheLastQuarter(t *testing.T) {
	f := newFixture(t, policy.OwnerBytes, 120*limits.KiB)
	work, tip := commitOf(t, 100*limits.KiB)
	expectRefusal(t, f.deliver(work, bare.Hunted), "last quarter")
	tooLarge, largeTip := commitOf(t, 200*limits.KiB)
	f.write(func(txn stored.Txn) error {
		state := actortest.Event("alice", wire.KindState, 0, "d|project", "refs/heads/main|"+string(tip), "refs/heads/large|"+string(largeTip))
		return txn.Put(stored.Record{Event: state, Status: stored.Served})
	})
	expectRefusal(t, f.deliver(tooLarge, bare.Hunted), "exceed the owner's quota")
	must(t, f.deliver(work, bare.Hunted))
}

func TestImportOverAQuotaSaysSoAndGoesOn(t *testing.T) {
	f := newFixture(t, policy.NodeBytes, 50*limits.KiB)
	work, tip := commitOf(t, 100*limits.KiB)
	adoption, err := f.disk.Adopt(t.Context(), bare.Foreign{Repository: project, Folder: filepath.Join(work.Dir, ".git")}, []nip34.ObjectID{tip})
	must(t, err)
	expectRefusal(t, adoption.Damage, "node-bytes")
}

func TestDeferredCopiesAreMadeOnlyForBranches(t *testing.T) {
	f := newFixture(t, policy.NodeBytes, 150*limits.KiB)
	work, tip := commitOf(t, 100*limits.KiB)
	must(t, f.deliver(work, bare.Stated))
	proposed, stated := nip34.Repository{Owner: wire.PubKey{1}, Identifier: "project"}, nip34.Repository{Owner: wire.PubKey{2}, Identifier: "project"}
	must(t, errors.Join(f.disk.Create(proposed), f.disk.Create(stated)))
	must(t, f.disk.Copy(project, proposed, []nip34.ObjectID{tip}))
	must(t, f.disk.Copy(proposed, stated, []nip34.ObjectID{tip}))
	for repository, name := range map[nip34.Repository]nip34.RefName{proposed: nip34.PullRequestRef(wire.ID{1}), stated: nip34.DefaultHead} {
		must(t, f.disk.SetRefs(repository, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{name: tip}}))
		refs, _, err := f.disk.Refs(repository)
		must(t, err)
		owned, _ := f.disk.Usage(repository.Owner)
		if want := repository == stated; (refs.Tips[name] == tip) != want || (owned > 0) != want {
			t.Errorf("for %s: got %v and %d bytes", name, refs.Tips, owned)
		}
		folder, err := f.disk.Locate(repository)
		must(t, err)
		gittest.Fsck(t, folder)
	}
}

func TestNeitherAPackNorHousekeepingFillsTheDisk(t *testing.T) {
	const floor = 100 * limits.MiB
	f := newFixture(t, policy.FreeBytes, floor)
	work, tip := commitOf(t, 5*limits.MiB)
	f.free.Store(floor - 1)
	expectRefusal(t, f.deliver(work, bare.Stated), "free-bytes")
	f.free.Store(floor + limits.MiB)
	must(t, f.deliver(work, bare.Stated))
	must(t, f.disk.SetRefs(project, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{nip34.DefaultHead: tip}}))

	_, err := f.disk.Tend(t.Context(), project, time.Now(), nil)
	expectRefusal(t, err, "no room")
	f.free.Store(lastBytes)
	_, err = f.disk.Prune(project, nil)
	expectRefusal(t, err, "no room")
	f.free.Store(2 * floor)
	tended, err := f.disk.Tend(t.Context(), project, time.Now(), nil)
	must(t, err)
	actortest.Equal(t, "merged packs", tended.MergedPacks, 1)
}

func TestFreeBytesReadsTheDisk(t *testing.T) {
	if free, err := FreeBytes(t.TempDir()); err != nil || free <= 0 || free == math.MaxInt64 {
		t.Errorf("got %d, %v", free, err)
	}
	if _, err := FreeBytes(filepath.Join(t.TempDir(), "absent")); err == nil {
		t.Error("a folder that is not there has room")
	}
}
