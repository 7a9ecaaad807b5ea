package server

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/relayclient"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// wrongClock is a machine's that has been set: the date moves, while timers and monotonic readings do not.
type wrongClock struct {
	wallClock
	by atomic.Int64
}

func (clock *wrongClock) Now() time.Time {
	type layout struct{ wall, monotonic int64 }
	now := time.Now()
	moved := now.Add(time.Duration(clock.by.Load()))
	(*layout)(unsafe.Pointer(&moved)).monotonic = (*layout)(unsafe.Pointer(&now)).monotonic
	return moved
}

func TestAClockThatJumpsBothWays(t *testing.T) {
	t.Parallel()
	const day = 24 * time.Hour
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(err)
	defer log.Close()
	clock := &wrongClock{}
	server := &Server{settings: testConfig(t), log: slog.New(slog.NewTextHandler(log, nil)), testClock: clock}
	_, err = server.start(t.Context(), server.openData, server.serve)
	check(err)
	defer func() { check(server.Close()) }()
	relay, err := relayclient.Dial(t.Context(), server.Site().RelayURL())
	check(err)
	defer func() { _ = relay.Close() }()

	setWrongBy := func(by time.Duration) {
		t.Helper()
		jump := by - time.Duration(clock.by.Swap(int64(by)))
		for deadline := time.Now().Add(time.Minute); ; <-time.After(10 * time.Millisecond) {
			logged, err := os.ReadFile(log.Name())
			if check(err); strings.Contains(string(logged), `by the new time" by=`+jump.String()) {
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("no jump by %s is logged:\n%s", jump, logged)
			}
		}
	}
	secret, err := wire.NewSecret()
	check(err)
	stamp := wire.TimestampOf(time.Now().Add(-time.Hour))
	sign := func(kind wire.Kind, tags ...nostr.Tag) *wire.Event {
		stamp++
		event, err := secret.Sign(wire.Draft{Kind: kind, CreatedAt: stamp, Tags: append(tags, nostr.Tag{"d", "project"})})
		check(err)
		return event
	}
	publish := func(event *wire.Event, accepted bool, reason string) *wire.Event {
		t.Helper()
		verdict, err := relay.Publish(t.Context(), event)
		if check(err); verdict.Accepted != accepted || !strings.Contains(verdict.String(), reason) {
			t.Fatalf("kind %d got %v %q, want %v %q", event.Kind, verdict.Accepted, verdict, accepted, reason)
		}
		return event
	}
	work, repository := gittest.New(t), nip34.Repository{Owner: secret.Public(), Identifier: "project"}
	url := server.Site().CloneURL(repository)
	nextState := func() *wire.Event {
		return sign(wire.KindState, nostr.Tag{"refs/heads/main", string(work.Commit())})
	}
	push := func(served ...*wire.Event) {
		t.Helper()
		work.Git("push", url, "main")
		for _, event := range served {
			found, err := relay.Query(t.Context(), wire.Filter{IDs: wire.SetOf(event.ID)})
			if check(err); len(found) != 1 {
				t.Fatalf("the event of kind %d is not served", event.Kind)
			}
		}
		if shown := gittest.LsRemote(t, url); !shown.Equal(work.Refs()) {
			t.Fatalf("the node shows %v", shown)
		}
	}
	announcement := publish(sign(wire.KindAnnouncement, nostr.Tag{"clone", url}, nostr.Tag{"relays", server.Site().RelayURL()}), true, "")
	push(announcement, publish(nextState(), true, "purgatory"))
	issue := publish(sign(1621, nostr.Tag{"a", repository.Address().String()}), true, "")

	// What is new now seems to come from the future, but what was acknowledged goes on.
	held := publish(nextState(), true, "purgatory")
	setWrongBy(-30 * day)
	push(announcement, issue, held)
	state := publish(nextState(), false, "ahead of this node's clock")
	setWrongBy(0)
	publish(state, true, "purgatory")

	// A hold may now expire early, and is taken again. Nothing that is served has a deadline.
	setWrongBy(400 * day)
	check(server.realign(t.Context(), repository.Identifier))
	push(announcement, issue, publish(state, true, "purgatory"))
	held = publish(nextState(), true, "purgatory")
	setWrongBy(0)
	push(announcement, issue, held)
}
