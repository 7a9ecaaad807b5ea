package relayclient

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/messages/wire"
)

// dial connects to a relay that runs a script and then waits for the client to leave.
func dial(t *testing.T, script func(net.Conn)) (context.Context, *Client) {
	t.Helper()
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, _, _, err := ws.UpgradeHTTP(r, w); err == nil {
			defer conn.Close()
			script(conn)
			_, _ = io.Copy(io.Discard, conn)
		}
	}))
	t.Cleanup(relay.Close)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	client, err := Dial(ctx, "ws"+strings.TrimPrefix(relay.URL, "http"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return ctx, client
}

func say(conn net.Conn, replies ...wire.Reply) {
	for _, reply := range replies {
		_ = wsutil.WriteServerText(conn, reply.AppendJSON(nil))
	}
}

func note(t *testing.T) *wire.Event {
	t.Helper()
	secret, _ := wire.NewSecret()
	event, err := secret.Sign(wire.Draft{Kind: 1, CreatedAt: 1, Content: "true"})
	if err != nil {
		t.Fatal(err)
	}
	return event
}

func TestPublishLeavesOtherRepliesInOrder(t *testing.T) {
	event := note(t)
	others := []wire.Reply{wire.Notice{Text: "first"}, wire.OK{EventID: "other"}, wire.EndOfStored{ID: "last"}}
	ctx, client := dial(t, func(conn net.Conn) {
		_ = wsutil.WriteServerText(conn, []byte(`["AUTH","challenge"]`))
		say(conn, others[0], others[1], wire.OK{EventID: event.ID.String(), Verdict: wire.Held}, others[2])
	})
	if verdict, err := client.Publish(ctx, event); verdict != wire.Held || err != nil {
		t.Fatalf("got %v, %v", verdict, err)
	}
	for _, want := range others {
		if reply, err := client.Next(ctx); reply != want {
			t.Errorf("got %v, %v, want %v", reply, err, want)
		}
	}
}

func TestQueryTrustsNothing(t *testing.T) {
	event := note(t)
	for want, first := range map[string]wire.Reply{
		"":                  wire.Match{ID: "query-1", JSON: event.JSON},
		"a bad event":       wire.Match{ID: "query-1", JSON: bytes.Replace(event.JSON, []byte("true"), []byte("false"), 1)},
		"was not asked for": wire.Match{ID: "query-1", JSON: note(t).JSON},
		"restricted: no":    wire.Closed{ID: "query-1", Verdict: wire.Refuse(wire.Restricted, "no")},
	} {
		ctx, client := dial(t, func(conn net.Conn) { say(conn, first, wire.EndOfStored{ID: "query-1"}) })
		events, err := client.Query(ctx, wire.Filter{Authors: wire.SetOf(event.Author)})
		if want == "" && (err != nil || len(events) != 1 || events[0].ID != event.ID) {
			t.Errorf("got %v, %v", events, err)
		}
		if want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestPingsAreAnsweredBetweenCalls(t *testing.T) {
	pongs := make(chan []wsutil.Message, 1)
	ctx, _ := dial(t, func(conn net.Conn) {
		_ = ws.WriteFrame(conn, ws.NewPingFrame([]byte("there?")))
		messages, _ := wsutil.ReadClientMessage(conn, nil)
		pongs <- messages
	})
	select {
	case pong := <-pongs:
		if len(pong) != 1 || pong[0].OpCode != ws.OpPong || string(pong[0].Payload) != "there?" {
			t.Errorf("got %+v", pong)
		}
	case <-ctx.Done():
		t.Error("no pong")
	}
}

func TestAbandonedWaitLeavesTheClientUsable(t *testing.T) {
	ctx, client := dial(t, func(conn net.Conn) {
		data, _ := wsutil.ReadClientText(conn)
		say(conn, wire.Notice{Text: string(data)})
	})
	ended, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := client.Next(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if err := client.Send(ctx, []byte("echo")); err != nil {
		t.Fatal(err)
	}
	if reply, err := client.Next(ctx); reply != (wire.Notice{Text: "echo"}) {
		t.Errorf("got %v, %v", reply, err)
	}
}

func TestOversizeMessageEndsTheConnection(t *testing.T) {
	ctx, client := dial(t, func(conn net.Conn) {
		say(conn, wire.Notice{Text: "here it comes"})
		_ = ws.WriteHeader(conn, ws.Header{Fin: true, OpCode: ws.OpText, Length: maxMessageBytes + 1})
	})
	if _, err := client.Publish(ctx, note(t)); !errors.Is(err, wsutil.ErrMessageTooLarge) || !strings.Contains(err.Error(), "here it comes") {
		t.Errorf("got %v", err)
	}
}
