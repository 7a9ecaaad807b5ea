package socket

import (
	"bytes"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/gobwas/ws"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func notices(count, size int) (replies []wire.Reply) {
	for i := range count {
		replies = append(replies, wire.Notice{Text: strconv.Itoa(i) + strings.Repeat(".", size)})
	}
	return replies
}

// write starts a Write, and returns where its outcome will be.
func (peer *peer) write(replies []wire.Reply) <-chan error {
	outcome := make(chan error, 1)
	go func() { outcome <- peer.socket.Write(replies) }()
	synctest.Wait()
	return outcome
}

func (peer *peer) expectReplies(replies []wire.Reply) {
	peer.Helper()
	for i, reply := range replies {
		if got := peer.expect(ws.OpText); !bytes.Equal(got, reply.AppendJSON(nil)) {
			peer.Fatalf("reply %d is %.80s", i, got)
		}
	}
}

func TestWriteKeepsOrderAndCoalesces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		// About 100 KB of short frames on each side of one that is larger than a batch.
		replies := append(append(notices(1000, 80), notices(1, 3*batchBytes)...), notices(100, 1000)...)
		outcome := peer.write(replies)
		peer.expectReplies(replies)
		if err := <-outcome; err != nil || peer.far.writes != 5 {
			t.Fatalf("took %d writes, want 5; error %v", peer.far.writes, err)
		}
	})
}

func TestWriteTimeoutCountsOnlyStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		outcome := peer.write(notices(1, 1000))
		for range 10 {
			peer.send(encode(ws.NewPongFrame(nil)))
			time.Sleep(limits.WriteTimeout * 2 / 3)
			if _, err := io.ReadFull(peer.stream, make([]byte, 1)); err != nil {
				t.Fatalf("a slow reader was cut off: %v", err)
			}
		}
		peer.send(encode(ws.NewPongFrame(nil)))
		stalledAt := time.Now()
		time.Sleep(limits.WriteTimeout / 2)
		peer.send(encode(ws.NewPongFrame(nil)))
		err := <-outcome
		if waited := time.Since(stalledAt); err == nil || waited < limits.WriteTimeout || waited > limits.WriteTimeout*11/10 {
			t.Fatalf("Write returned %v after %v", err, waited)
		}
		peer.expectDisconnected()
	})
}

func TestCloseInterruptsWriteWithoutBreakingAFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		replies := notices(3, batchBytes)
		outcome := peer.write(replies)
		header, err := ws.ReadHeader(peer.stream)
		if err != nil {
			t.Fatal(err)
		}
		closedAt := time.Now()
		peer.socket.Close("too slow")
		peer.socket.Close("a later reason")
		if err := <-outcome; err == nil || time.Since(closedAt) > 0 {
			t.Fatalf("Write returned %v after %v", err, time.Since(closedAt))
		}
		if err := peer.socket.Write(replies); err == nil {
			t.Fatal("Write succeeded after Close")
		}
		payload := make([]byte, header.Length)
		if _, err := io.ReadFull(peer.stream, payload); err != nil || !bytes.Equal(payload, replies[0].AppendJSON(nil)) {
			t.Fatalf("the interrupted frame was not finished: %v", err)
		}
		if reason := peer.expectClose(ws.StatusPolicyViolation); reason != "too slow" {
			t.Fatalf("reason is %q", reason)
		}
	})
}

func TestCloseFinishesALargeEventThatIsPartlySent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		match := wire.Match{ID: "s", JSON: bytes.Repeat([]byte("1"), 2*batchBytes)}
		peer.write([]wire.Reply{match})
		want := ws.MustCompileFrame(ws.NewTextFrame(match.AppendJSON(nil)))
		got := make([]byte, len(want))
		_, _ = io.ReadFull(peer.stream, got[:batchBytes])
		peer.socket.Close("too slow")
		if _, err := io.ReadFull(peer.stream, got[batchBytes:]); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("the interrupted frame was not finished: %v", err)
		}
		peer.expectClose(ws.StatusPolicyViolation)
	})
}

func TestCloseGivesUpOnAPeerThatNeverReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		peer.write(notices(1, 10))
		closedAt := time.Now()
		peer.socket.Close("too slow")
		peer.expectDisconnected()
		if rest, _ := io.ReadAll(peer.stream); len(rest) > 0 || time.Since(closedAt) != farewellTimeout {
			t.Fatalf("the stream gave %q and ended after %v", rest, time.Since(closedAt))
		}
	})
}

func TestLongCloseReasonIsCutBetweenCharacters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		peer.socket.Close(strings.Repeat("é", 200))
		if reason := peer.expectClose(ws.StatusPolicyViolation); !utf8.ValidString(reason) || len(reason) != 122 {
			t.Fatalf("reason is %q", reason)
		}
	})
}
