package upstream

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

func TestFramesAreVerifiedAndInOrder(t *testing.T) {
	withRig(t, func(rig *rig) {
		_, relay := rig.connect()
		match := func(content string) string {
			event, _ := rig.secret.Sign(wire.Draft{Kind: 1, Content: content})
			return string(wire.Match{ID: "s", JSON: event.JSON}.AppendJSON(nil))
		}
		say(relay, strings.Replace(match("true"), "true", "false", 1), match(strings.Repeat("x", maxEventBytes)),
			`["EVENT"`, `["WHAT"]`, match("true"), `["EOSE","s"]`)
		_ = relay.Close()
		for i, want := range []string{`["EVENT","s",]`, `["EVENT","s",]`, "", "", `["EVENT","s",]`, `["EOSE","s"]`} {
			heard, got := expect[messages.Heard](rig), ""
			if heard.Reply != nil {
				got = string(heard.Reply.AppendJSON(nil))
			}
			if got != want || (heard.Event != nil) != (i == 4) || heard.Call != call {
				t.Errorf("frame %d: got %+v", i, heard)
			}
		}
		expect[messages.HungUp](rig)
	})
}

func TestHugeMessageEndsTheConnection(t *testing.T) {
	withRig(t, func(rig *rig) {
		_, relay := rig.connect()
		_ = ws.WriteHeader(relay, ws.Header{Fin: true, OpCode: ws.OpText, Length: maxEventBytes + limits.OversizeBytes + 1})
		if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, "too large") {
			t.Errorf("got %+v", got)
		}
	})
}

func TestFloodWaitsForCreditWithoutTimingOut(t *testing.T) {
	withRig(t, func(rig *rig) {
		const window = limits.InboxBytes / limits.InboxMessageBytes
		upstream, relay := rig.connect()
		var pings atomic.Int64
		go say(relay, slices.Repeat([]string{`["NOTICE","again"]`}, 3*window)...)
		go func() {
			for frame, err := readFrame(relay); err == nil && frame.Header.OpCode == ws.OpPing; frame, err = readFrame(relay) {
				pings.Add(1)
			}
		}()
		time.Sleep(10*limits.PingInterval + time.Second)
		if len(rig.reports) != window || pings.Load() != 10 {
			t.Fatalf("%d reports and %d pings", len(rig.reports), pings.Load())
		}
		for range 3 * window {
			upstream.Grant(expect[messages.Heard](rig).Credit)
		}
	})
}

func TestSilentRelayIsDropped(t *testing.T) {
	withRig(t, func(rig *rig) {
		_, relay := rig.connect()
		go discard(relay)
		began := time.Now()
		if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, "silent") || time.Since(began) != 2*limits.PingInterval {
			t.Errorf("got %+v after %v", got, time.Since(began))
		}
	})
}

func TestPingsKeepAnIdleConnection(t *testing.T) {
	withRig(t, func(rig *rig) {
		_, relay := rig.connect()
		_, _ = relay.Write(ws.MustCompileFrame(ws.NewPingFrame([]byte("there?"))))
		if frame, err := readFrame(relay); err != nil || string(ws.UnmaskFrame(frame).Payload) != "there?" {
			t.Fatalf("got %+v, %v", frame, err)
		}
		go func() { _, _ = wsutil.ReadClientText(relay) }() // which answers pings
		time.Sleep(time.Hour)
		if len(rig.reports) > 0 {
			t.Errorf("got %+v", <-rig.reports)
		}
	})
}

func TestRequestsGoInOrderAndCloseSaysGoodbye(t *testing.T) {
	withRig(t, func(rig *rig) {
		upstream, relay := rig.connect()
		upstream.Authenticate(`a "riddle"`)
		upstream.Send(wire.Unsubscribe{ID: "s"})
		data, _ := wsutil.ReadClientText(relay)
		event, err := wire.ParseEvent([]byte(strings.TrimSuffix(strings.TrimPrefix(string(data), `["AUTH",`), "]")))
		if err != nil || event.Kind != 22242 || event.Author != rig.secret.Public() || event.CreatedAt != wire.TimestampOf(time.Now()) ||
			event.Value("challenge") != `a "riddle"` || event.Value("relay") != relayURL {
			t.Errorf("got %s, %v", data, err)
		}
		if data, err := wsutil.ReadClientText(relay); string(data) != `["CLOSE","s"]` {
			t.Errorf("got %s, %v", data, err)
		}
		synctest.Wait()
		upstream.Close()
		upstream.Close()
		if frame, err := readFrame(relay); err != nil || frame.Header.OpCode != ws.OpClose {
			t.Errorf("got %+v, %v", frame, err)
		}
		expect[messages.HungUp](rig)
		upstream.Send(wire.Unsubscribe{ID: "late"})
		if time.Sleep(time.Hour); len(rig.reports) > 0 {
			t.Errorf("after the last report came %+v", <-rig.reports)
		}
	})
}

func TestRelayThatReadsNothingIsDropped(t *testing.T) {
	large := wire.Unsubscribe{ID: wire.SubscriptionID(strings.Repeat("x", limits.MiB))}
	for want, requests := range map[string]int{"stopped reading": 1, "requests wait": limits.OutboxBytes/limits.MiB + 1} {
		withRig(t, func(rig *rig) {
			upstream, _ := rig.connect()
			for range requests {
				upstream.Send(large)
			}
			if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, want) {
				t.Errorf("got %+v, want %s", got, want)
			}
		})
	}
}
