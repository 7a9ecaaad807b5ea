package parcel

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

// TestShelfIsBounded lowers these.
func TestTheShelfHasTheLimitsOfTheTable(t *testing.T) {
	side := newSide(t)
	roomy := Open(side.store, 2*limits.LinkSpoolBytes, side.log)
	defer roomy.Close()
	if side.shelfPacks != limits.LinkSpools || side.shelfBytes != limits.LinkSpoolBytes || roomy.shelfBytes != 2*limits.LinkSpoolBytes {
		t.Errorf("%d packs, and %d or %d bytes", side.shelfPacks, side.shelfBytes, roomy.shelfBytes)
	}
}

func TestAPackWaitsForAPacker(t *testing.T) {
	work := gittest.New(t)
	tip, realTime := work.Commit(), time.Now()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(realTime.Add(time.Hour))) // since packs are aged by the disk's clock
		giver, given := newSide(t), make(chan error, 1)
		giver.host(work)
		if !giver.packers.TryAcquire(limits.LinkPackers) {
			t.Fatal("there are too few packers")
		}
		go func() {
			_, err := giver.Give(project, linkwire.GetPack{Wants: []nip34.ObjectID{tip}})
			given <- err
		}()
		if synctest.Wait(); len(given) > 0 {
			t.Error("it did not wait")
		}
		giver.packers.Release(1)
		must(t, <-given)
	})
}

func TestHavesComeFromRecentHistory(t *testing.T) {
	work, taker := gittest.New(t), newSide(t)
	var history strings.Builder
	for i := range limits.LinkAncestry + 10 {
		fmt.Fprintf(&history, "commit refs/heads/main\ncommitter A <a@example.com> %d +0000\ndata 0\n", 1_600_000_000+i)
	}
	load := exec.CommandContext(t.Context(), "git", "fast-import", "--quiet")
	load.Dir, load.Env, load.Stdin = work.Dir, gittest.Environment(), strings.NewReader(history.String())
	must(t, load.Run())
	taker.host(work)
	haves := taker.begin(nip34.ObjectID(strings.Repeat("a", 40))).Haves
	back := func(count int) nip34.ObjectID { return work.Resolve(fmt.Sprint("main~", count)) }
	if !slices.Contains(haves, back(limits.LinkAncestry-1)) || slices.Contains(haves, back(limits.LinkAncestry+9)) {
		t.Errorf("the haves are %v", haves)
	}
}
