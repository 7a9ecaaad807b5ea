package parcel

import (
	"context"
	"crypto/sha256"
	"errors"
	"math"
	"os"
	"reflect"
	"testing"

	"graspd/gitproto/bare"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

func TestResumeAfterBothRestart(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.advance(giver, taker.begin(tip), 2)
	// The crash came in the middle of the third batch.
	spool, err := os.OpenFile(taker.shelved(bare.Incoming)[0], os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	_, err = spool.Write(make([]byte, testBatchBytes+testBatchBytes/2))
	must(t, errors.Join(err, spool.Close()))
	giver.restart()
	taker.restart()

	if resumed := taker.begin("something else"); !reflect.DeepEqual(resumed, request) {
		t.Fatalf("resumed with %+v, want %+v", resumed, request)
	}
	if sent := len(taker.pull(giver, tip)); int64(sent) != request.Resume.Bytes-2*testBatchBytes {
		t.Errorf("%d more bytes were sent of %d", sent, request.Resume.Bytes)
	}
}

func TestResumeAfterGiverLostThePack(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.advance(giver, taker.begin(tip), 2)
	must(t, giver.store.Unshelve(project, bare.Outgoing))
	if batch := giver.give(request); batch.Offset != request.Offset {
		t.Errorf("the pack was made again, but given from %d", batch.Offset)
	}
}

func TestAnotherPackStartsAfresh(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.begin(tip)
	other := giver.give(request)
	other.Pack.Digest[0]++
	_, _, err := taker.Take(request, other)
	must(t, err)
	if sent := len(taker.pull(giver, tip)); int64(sent) != other.Pack.Bytes {
		t.Errorf("%d bytes were sent of %d", sent, other.Pack.Bytes)
	}
}

func TestSpoiledSpoolIsDropped(t *testing.T) {
	giver, taker, tip := large(t)
	for _, size := range []int64{10, testBatchBytes} {
		taker.advance(giver, taker.begin(tip), 2)
		must(t, os.Truncate(taker.shelved(bare.Incoming)[0], size))
		if request := taker.begin(tip); request.Offset != 0 || len(taker.shelved(bare.Incoming)) > 0 {
			t.Errorf("a spool cut to %d bytes resumes at %d", size, request.Offset)
		}
	}
}

func TestLyingBatches(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.advance(giver, taker.begin(tip), 2)
	carry := func(batch *linkwire.Batch, data []byte) { batch.Data, batch.Digest = data, sha256.Sum256(data) }
	for name, test := range map[string]struct {
		alter func(*linkwire.Batch)
		want  error
	}{
		"altered":            {func(batch *linkwire.Batch) { batch.Data[7]++ }, ErrBadBatch},
		"a gap":              {func(batch *linkwire.Batch) { batch.Offset++ }, ErrBadBatch},
		"a repeat":           {func(batch *linkwire.Batch) { batch.Offset = 0 }, ErrBadBatch},
		"of another pack":    {func(batch *linkwire.Batch) { batch.Pack.Digest[0]++ }, ErrBadBatch},
		"empty":              {func(batch *linkwire.Batch) { carry(batch, nil) }, ErrBadBatch},
		"past the end":       {func(batch *linkwire.Batch) { carry(batch, make([]byte, batch.Pack.Bytes)) }, ErrBadBatch},
		"of negative size":   {func(batch *linkwire.Batch) { batch.Offset, batch.Pack.Bytes = 0, math.MinInt64 }, ErrBadBatch},
		"of an endless pack": {func(batch *linkwire.Batch) { batch.Offset, batch.Pack.Bytes = 0, math.MaxInt64 }, bare.ErrTooLarge},
		"too long": {func(batch *linkwire.Batch) {
			batch.Offset, batch.Pack.Bytes = 0, limits.GiB
			carry(batch, make([]byte, limits.LinkBatchBytes+1))
		}, ErrBadBatch},
		"no pack": {func(batch *linkwire.Batch) {
			batch.Offset, batch.Pack = 0, linkwire.Pack{Digest: batch.Digest, Bytes: testBatchBytes}
		}, bare.ErrBadPack},
		"without the want": {func(batch *linkwire.Batch) { *batch = giver.give(linkwire.GetPack{}) }, bare.ErrLacksWanted},
	} {
		batch := giver.give(request)
		test.alter(&batch)
		if _, done, err := taker.Take(request, batch); done || !errors.Is(err, test.want) {
			t.Errorf("%s: done: %v, error: %v", name, done, err)
		}
		if resumed := taker.begin(tip); !reflect.DeepEqual(resumed, request) {
			t.Fatalf("%s: the transfer now stands at %d", name, resumed.Offset)
		}
	}
	taker.pull(giver, tip)
}

func TestSomeOfTheWantsAreKept(t *testing.T) {
	giver, taker, tip := large(t)
	giver.batchBytes = limits.LinkBatchBytes
	request := taker.begin(tip, "0123456789012345678901234567890123456789")
	if _, done, err := taker.Take(request, giver.give(taker.begin(tip))); !done {
		t.Error(err)
	}
}

func TestPackMustMatchItsDigest(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.begin(tip)
	var err error
	for done := false; !done && err == nil; {
		honest := request
		honest.Resume.Digest[0]--
		batch := giver.give(honest)
		batch.Pack.Digest[0]++ // git would find nothing wrong
		request, done, err = taker.Take(request, batch)
	}
	if !errors.Is(err, bare.ErrBadPack) || len(taker.shelved(bare.Incoming)) > 0 {
		t.Errorf("error: %v, kept: %v", err, taker.shelved(bare.Incoming))
	}
}

func TestPackWhoseBasesHaveGoneIsDropped(t *testing.T) {
	work, giver, taker := gittest.New(t), newSide(t), newSide(t)
	content := noise(1, testBatchBytes)
	work.CommitFile("noise", content)
	taker.host(work)
	tip := work.CommitFile("noise", append(content, noise(2, 3*testBatchBytes)...))
	giver.host(work)
	request := taker.advance(giver, taker.begin(tip), 1)

	must(t, taker.store.SetRefs(project, nip34.Refs{Head: nip34.DefaultHead}))
	_, err := taker.store.Prune(project, nil)
	must(t, err)
	if _, err := taker.finish(giver, request); !errors.Is(err, bare.ErrBadPack) {
		t.Fatalf("got %v", err)
	}
	taker.pull(giver, tip)
}

func TestLostObjectsAreNotClaimed(t *testing.T) {
	giver, taker, tip := large(t)
	must(t, taker.store.SetRefs(project, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{nip34.DefaultHead: tip}}))
	taker.pull(giver, tip)
}

// warden has a quota, and room on the disk above its floor.
type warden struct{ quotaBytes, spareBytes int64 }

func (warden warden) Admit(ctx context.Context, _ bare.Arrival) (context.Context, bare.Allowance, error) {
	return ctx, warden, nil
}

func (warden warden) Grow(bytes int64) error {
	if bytes > warden.quotaBytes {
		return &bare.Refusal{Reason: "over the quota"}
	}
	return nil
}

func (warden warden) Spare(bytes int64, _ bare.Rewrite) error {
	if bytes > warden.spareBytes {
		return &bare.Refusal{Reason: "short of disk", Passing: true}
	}
	return nil
}

func (warden) ObjectBytes() (int64, error) { return 0, nil }
func (warden) End(int64)                   {}

func TestRoomIsAskedForFirst(t *testing.T) {
	giver, taker, tip := large(t)
	for name, test := range map[string]struct {
		warden
		kept int
	}{
		"a quota":   {warden{quotaBytes: 4 * testBatchBytes, spareBytes: limits.GiB}, 0},
		"the floor": {warden{quotaBytes: limits.GiB, spareBytes: 2 * testBatchBytes}, 1},
	} {
		for batches := range 2 {
			must(t, taker.Drop(project))
			taker.store.Ration(warden{limits.GiB, limits.GiB})
			request := taker.advance(giver, taker.begin(tip), batches)
			taker.store.Ration(test.warden)
			_, _, err := taker.Take(request, giver.give(request))
			if _, refused := errors.AsType[*bare.Refusal](err); !refused || len(taker.shelved(bare.Incoming)) != batches*test.kept {
				t.Errorf("%s after %d batches: error: %v, kept: %v", name, batches, err, taker.shelved(bare.Incoming))
			}
		}
	}
}

func TestClosingKeepsThePack(t *testing.T) {
	giver, taker, tip := large(t)
	request := taker.advance(giver, taker.begin(tip), 5)
	taker.Close()
	if _, err := taker.finish(giver, request); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	taker.restart()
	if sent := len(taker.pull(giver, tip)); sent > testBatchBytes {
		t.Errorf("%d bytes were sent again", sent)
	}
}
