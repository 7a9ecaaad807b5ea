package server

import (
	"crypto/rand"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/relayclient"
	"graspd/gitproto/bare"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func TestWritesPauseBelowTheFloorAndResume(t *testing.T) {
	const floor = 100 * limits.MiB
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var free atomic.Int64
	var server *Server
	settings := testConfig(t)
	settings.BindAddress = "127.2.0.1:0" // a host of its own, so that no other socket takes the port between two runs
	settings.Policy = []policy.Entry{{Item: policy.FreeBytes.Item(), Amount: floor}}
	restart := func(freeBytes int64) {
		if server != nil {
			check(server.Close())
		}
		free.Store(freeBytes)
		next := &Server{settings: settings, log: quiet, rations: rations{freeBytes: func() (int64, error) { return free.Load(), nil }}}
		_, err := next.start(t.Context(), next.openData, next.serve)
		check(err)
		t.Cleanup(func() { check(next.Close()) })
		server, settings.BindAddress = next, next.Site().Host
	}
	isPaused := func() bool {
		rules, err := server.events.Policy()
		check(err)
		return rules.Has(policy.InMode(policy.PausedMode))
	}
	await := func(paused bool) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); isPaused() != paused; <-time.After(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("paused never became %v", paused)
			}
		}
	}
	secret, err := wire.NewSecret()
	check(err)
	stamp := wire.TimestampOf(time.Now().Add(-time.Hour))
	publish := func(kind wire.Kind, tags ...nostr.Tag) wire.Verdict {
		stamp++
		event, err := secret.Sign(wire.Draft{Kind: kind, CreatedAt: stamp, Tags: append(tags, nostr.Tag{"d", "project"})})
		check(err)
		relay, err := relayclient.Dial(t.Context(), server.Site().RelayURL())
		check(err)
		defer func() { _ = relay.Close() }()
		verdict, err := relay.Publish(t.Context(), event)
		check(err)
		return verdict
	}
	work, repository := gittest.New(t), nip34.Repository{Owner: secret.Public(), Identifier: "project"}
	state := func(tip nip34.ObjectID) wire.Verdict {
		return publish(wire.KindState, nostr.Tag{"refs/heads/main", string(tip)})
	}

	restart(floor)
	url := server.Site().CloneURL(repository)
	publish(wire.KindAnnouncement, nostr.Tag{"clone", url}, nostr.Tag{"relays", server.Site().RelayURL()})
	state(work.Commit())
	work.Git("push", url, "main")
	large := make([]byte, 5*limits.MiB)
	_, _ = rand.Read(large)
	tip := work.CommitFile("large", large)
	state(tip)

	// An intake that is waiting for its sender is stopped too.
	pack, sender := io.Pipe()
	stopped := make(chan error, 1)
	go func() {
		_, err := server.disk.Intake(t.Context(), bare.Delivery{Into: repository, Pack: pack, MaxBytes: limits.GiB})
		stopped <- err
	}()
	_, err = sender.Write([]byte("PA"))
	check(err)
	free.Store(floor - 1)
	await(true)
	_, _ = sender.Write([]byte("CK"))
	if refusal, refused := errors.AsType[*bare.Refusal](<-stopped); !refused || !strings.Contains(refusal.Reason, "writes are paused") {
		t.Errorf("the intake under way: got %v", refusal)
	}

	if _, err := work.Try("push", url, "main"); err == nil || !strings.Contains(err.Error(), "keeps 100 MiB free (free-bytes)") {
		t.Errorf("a push while paused: %v", err)
	}
	if verdict := state(tip); verdict.Accepted || !strings.Contains(verdict.Reason, "free-bytes") {
		t.Errorf("an event while paused: %v", verdict)
	}
	gittest.Clone(t, url).Fsck()
	if done, err := server.disk.Prune(repository, nil); !done || err != nil {
		t.Errorf("pruning while paused: %v, %v", done, err)
	}

	if restart(floor + floor/10 - 1); !isPaused() {
		t.Fatal("writes resumed just above the floor")
	}
	free.Store(floor + floor/10)
	await(false)
	work.Git("push", url, "main")

	if restart(0); !isPaused() {
		t.Fatal("a node started on a full disk takes writes")
	}
	if verdict := publish(wire.KindDeletion, nostr.Tag{"a", repository.Address().String()}); !verdict.Accepted {
		t.Errorf("a deletion while paused: %v", verdict)
	}
	settings.Policy = nil
	if restart(0); isPaused() {
		t.Fatal("the pause outlasted its floor")
	}
}
