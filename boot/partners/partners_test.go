package partners

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var site = nip34.Site{Host: "here.example", Secure: true}

// rig is a store, and one other relay that is down while it has no key.
type rig struct {
	*testing.T
	store   *storage.Store
	changed chan messages.Message

	mutex   sync.Mutex
	key     wire.PubKey
	private bool
}

func newRig(t *testing.T) *rig {
	rig := &rig{T: t, store: storage.InMemory(), changed: make(chan messages.Message, 1)}
	t.Cleanup(func() { _ = rig.store.Close() })
	return rig
}

func (rig *rig) write(write stored.Write) {
	if _, errs := rig.store.Update([]stored.Write{write}); errs[0] != nil {
		rig.Error(errs[0])
	}
}

func (rig *rig) amend(_ context.Context, amendments ...policy.Amendment) error {
	for _, amendment := range amendments {
		rig.write(func(txn stored.Txn) error { return txn.Amend(amendment) })
	}
	return nil
}

func (rig *rig) setPrivate(on bool) {
	_ = rig.amend(rig.Context(), policy.Amendment{Entry: policy.Entry{Item: policy.InMode(policy.PrivateMode), Source: policy.Configured}, Remove: !on})
}

func (rig *rig) announcement() *wire.Event {
	secret, err := wire.NewSecret()
	if err != nil {
		rig.Fatal(err)
	}
	event, err := secret.Sign(wire.Draft{Kind: wire.KindAnnouncement, CreatedAt: 1, Tags: nostr.Tags{{"d", "tool"}, {"relays", site.RelayURL(), "wss://there.example"}}})
	if err != nil {
		rig.Fatal(err)
	}
	return event
}

func (rig *rig) put(event *wire.Event, status stored.Status) {
	rig.write(func(txn stored.Txn) error { return txn.Put(stored.Record{Event: event, Status: status, Hosted: true}) })
	rig.changed <- messages.Done{}
}

func (rig *rig) answer(key wire.PubKey, private bool) {
	rig.mutex.Lock()
	defer rig.mutex.Unlock()
	rig.key, rig.private = key, private
}

func (rig *rig) identify(context.Context, nip34.RelayURL) (wire.PubKey, bool, error) {
	rig.mutex.Lock()
	defer rig.mutex.Unlock()
	if rig.key == (wire.PubKey{}) {
		return rig.key, false, errors.New("connection refused")
	}
	return rig.key, rig.private, nil
}

func (rig *rig) start() (stop func()) {
	ctx, stop := context.WithCancel(rig.Context())
	follower := &Follower{
		Settings: new(actors.DefaultSettings(site)), Events: rig.store, Log: slog.New(slog.DiscardHandler),
		Identify: rig.identify, Amend: rig.amend, Watch: func() <-chan messages.Message { return rig.changed },
	}
	go follower.Run(ctx)
	return stop
}

func (rig *rig) expectMember(after time.Duration, when string, want wire.PubKey) {
	rig.Helper()
	time.Sleep(after)
	synctest.Wait()
	rules, err := rig.store.Policy()
	for _, key := range []wire.PubKey{{1}, {2}} {
		if err != nil || rules.Admits(key) != (key == want) {
			rig.Fatalf("%s: the policy is %v, %v", when, rules.Entries(), err)
		}
	}
}

func TestMembershipFollowsAnnouncementsAndDocuments(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var nobody wire.PubKey
		rig, first, second := newRig(t), wire.PubKey{1}, wire.PubKey{2}
		tool := rig.announcement()
		rig.setPrivate(true)
		rig.answer(first, true)
		stop := rig.start()
		rig.put(tool, stored.Held)
		rig.expectMember(0, "held", nobody)
		rig.put(tool, stored.Served)
		rig.expectMember(0, "served", first)

		rig.answer(nobody, false)
		rig.expectMember(time.Hour, "down", first)
		stop()
		synctest.Wait()
		stop = rig.start()
		rig.expectMember(time.Hour, "down over a restart", first)
		rig.answer(second, true)
		rig.expectMember(recheckInterval, "with a new key", second)
		rig.answer(second, false)
		rig.expectMember(recheckInterval, "turned public", nobody)
		rig.answer(first, true)
		rig.expectMember(recheckInterval, "private again", first)
		rig.put(tool, stored.Shelved)
		rig.expectMember(0, "no longer named", nobody)
		rig.put(tool, stored.Served)
		rig.expectMember(0, "named again", first)

		stop()
		synctest.Wait()
		rig.setPrivate(false)
		defer rig.start()()
		rig.expectMember(0, "this node turned public", nobody)
	})
}

func TestOnlyTheSameRepositoryOnANamedNodeIsShared(t *testing.T) {
	rig := newRig(t)
	tool := rig.announcement()
	rig.put(tool, stored.Held)
	into := nip34.Repository{Owner: tool.Author, Identifier: "tool"}
	for source, want := range map[string]bool{
		"https://there.example" + into.Path():                        true,
		"http://there.example" + into.Path():                         false,
		"https://elsewhere.example" + into.Path():                    false,
		"https://there.example/" + tool.Author.Npub() + "/other.git": false,
		"https://there.example/status":                               false,
	} {
		if got, err := Shares(rig.store, site, messages.Fetch{Source: nip34.SourceURL(source), Into: into}); got != want || err != nil {
			t.Errorf("%s: got %v, %v", source, got, err)
		}
	}
}
