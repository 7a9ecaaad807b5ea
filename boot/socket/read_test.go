package socket

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func bubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func TestMessagesSurviveAnyFragmentation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		peer := connect(t)
		for round := range 200 {
			id := "🚀" + strconv.Itoa(round)
			rest := slices.Concat(closeRequest(id).Payload, bytes.Repeat([]byte(" "), random.IntN(900)))
			operation := []ws.OpCode{ws.OpText, ws.OpBinary}[round%2]
			var frames []ws.Frame
			for len(rest) > 0 {
				size := random.IntN(min(len(rest), 1<<random.IntN(10)) + 1)
				frames = append(frames, ws.NewFrame(operation, size == len(rest), rest[:size]), ws.NewPongFrame([]byte("unasked")))
				operation, rest = ws.OpContinuation, rest[size:]
			}
			for data := encode(frames...); len(data) > 0; {
				written, _ := peer.stream.Write(data[:1+random.IntN(len(data))])
				data = data[written:]
			}
			peer.socket.Grant(peer.expectCloseRequest(id).Credit)
		}
	})
}

func TestPingInsideAMessageIsAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		peer.send(encode(ws.NewFrame(ws.OpText, false, []byte(`["CLOSE",`)), ws.NewPingFrame([]byte("hello"))))
		if pong := peer.expect(ws.OpPong); string(pong) != "hello" {
			t.Fatalf("pong is %q", pong)
		}
		peer.send(encode(ws.NewFrame(ws.OpContinuation, true, []byte(`"a"]`))))
		peer.expectCloseRequest("a")
	})
}

func TestFramesSentWithTheHandshakeAreKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t, closeRequest("a"), ws.NewFrame(ws.OpText, false, []byte(`["CLOSE",`)))
		peer.send(encode(ws.NewFrame(ws.OpContinuation, true, []byte(`"b"]`))))
		peer.expectCloseRequest("a")
		peer.expectCloseRequest("b")
	})
}

func TestProtocolViolationsCloseTheConnection(t *testing.T) {
	reserved := closeRequest("a")
	reserved.Header.Rsv = 4
	for name, data := range map[string][]byte{
		"unmasked":              ws.MustCompileFrame(closeRequest("a")),
		"reserved bits":         encode(reserved),
		"reserved operation":    encode(ws.NewFrame(3, true, nil)),
		"stray continuation":    encode(ws.NewFrame(ws.OpContinuation, true, nil)),
		"message in a message":  encode(ws.NewFrame(ws.OpText, false, nil), closeRequest("a")),
		"fragmented ping":       encode(ws.NewFrame(ws.OpPing, false, nil)),
		"long ping":             encode(ws.NewPingFrame(make([]byte, 126))),
		"half a close code":     encode(ws.NewCloseFrame([]byte{3})),
		"unsendable close code": encode(ws.NewCloseFrame(ws.NewCloseFrameBody(ws.StatusAbnormalClosure, ""))),
		"negative length":       append([]byte{0x81, 0xff, 0x80}, make([]byte, 11)...),
	} {
		bubble(t, name, func(t *testing.T) {
			peer := connect(t)
			peer.send(data)
			peer.expectClose(ws.StatusProtocolError)
		})
	}
	bubble(t, "text that is not UTF-8", func(t *testing.T) {
		peer := connect(t)
		peer.send(encode(ws.NewTextFrame([]byte{0xff})))
		peer.expect(ws.OpText)
		peer.expectClose(ws.StatusInvalidFramePayloadData)
	})
}

func TestPeerEndsTheConnection(t *testing.T) {
	for sent, want := range map[string]ws.StatusCode{"": 1000, string(ws.NewCloseFrameBody(4321, "bye")): 4321} {
		bubble(t, "with a close frame", func(t *testing.T) {
			peer := connect(t)
			peer.send(encode(closeRequest("last"), ws.NewCloseFrame([]byte(sent))))
			peer.expectCloseRequest("last")
			peer.expectClose(want)
		})
	}
	bubble(t, "in the middle of a frame", func(t *testing.T) {
		peer := connect(t)
		_, _ = peer.stream.Write(encode(closeRequest("a"))[:9])
		_ = peer.stream.Close()
		peer.expectDisconnected()
	})
}

func TestOversizeMessages(t *testing.T) {
	advertised := wire.MessageBytes(testEventBytes)
	padded := func(size int) []byte {
		request := closeRequest("a").Payload
		return append(request, bytes.Repeat([]byte(" "), size-len(request))...)
	}
	bubble(t, "are refused politely up to the margin", func(t *testing.T) {
		peer := connect(t)
		peer.send(encode(ws.NewTextFrame(padded(advertised+limits.OversizeBytes)), ws.NewTextFrame(padded(advertised))))
		frame := peer.frame()
		if _, refused := frame.Request.(wire.Malformed); !refused || frame.Credit != limits.InboxBytes {
			t.Fatalf("got %#v", frame)
		}
		peer.socket.Grant(frame.Credit)
		peer.expectCloseRequest("a")
	})
	whole := padded(advertised + limits.OversizeBytes + 1)
	for name, data := range map[string][]byte{
		"close the connection beyond it": encode(ws.NewTextFrame(whole)),
		"count all their fragments":      encode(ws.NewFrame(ws.OpText, false, whole[1:]), ws.NewFrame(ws.OpContinuation, true, whole[:1])),
		"may claim any length":           append([]byte{0x81, 0xff, 0x7f}, bytes.Repeat([]byte{0xff}, 11)...),
	} {
		bubble(t, name, func(t *testing.T) {
			peer := connect(t)
			peer.send(data)
			if notice := string(peer.expect(ws.OpText)); !strings.HasPrefix(notice, `["NOTICE"`) || !strings.Contains(notice, strconv.Itoa(advertised)) {
				t.Fatalf("got %s, want a notice that names the limit", notice)
			}
			peer.expectClose(ws.StatusMessageTooBig)
		})
	}
}

func TestClaimedLengthIsNotAllocated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		start := encode(ws.NewTextFrame(make([]byte, limits.OversizeBytes)))[:100]
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		peer.send(start)
		synctest.Wait()
		runtime.ReadMemStats(&after)
		if spent := after.TotalAlloc - before.TotalAlloc; spent > 64*limits.KiB {
			t.Fatalf("100 bytes of a frame cost %d", spent)
		}
	})
}

func TestReadingWaitsForCredit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const window = limits.InboxBytes / limits.InboxMessageBytes
		peer := connect(t)
		var frames []ws.Frame
		for i := range 2 * window {
			frames = append(frames, closeRequest(strconv.Itoa(i)))
		}
		peer.send(encode(frames...))
		expect := func(from, to int) {
			t.Helper()
			synctest.Wait()
			if len(peer.received) != to-from {
				t.Fatalf("%d frames came, want %d", len(peer.received), to-from)
			}
			for i := from; i < to; i++ {
				peer.expectCloseRequest(strconv.Itoa(i))
			}
		}
		expect(0, window)
		time.Sleep(10 * limits.PingInterval) // the node's own slowness is not the peer's silence
		peer.socket.Grant(3*limits.InboxMessageBytes - 1)
		expect(window, window+2)

		peer.socket.Close("enough")
		peer.expectClose(ws.StatusPolicyViolation)
	})
}

func TestSilentPeerIsPingedThenDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		start := time.Now()
		expectElapsed := func(intervals int) {
			t.Helper()
			if elapsed := time.Since(start); elapsed != time.Duration(intervals)*limits.PingInterval {
				t.Fatalf("%v have passed, want %d intervals", elapsed, intervals)
			}
		}
		peer.expect(ws.OpPing)
		expectElapsed(1)
		peer.send(encode(ws.NewPongFrame(nil)))
		peer.expect(ws.OpPing)
		expectElapsed(2)
		peer.expectClose(ws.StatusPolicyViolation)
		expectElapsed(3)
	})
}
