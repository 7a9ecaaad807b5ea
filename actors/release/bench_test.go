package release_test

import (
	"errors"
	"strconv"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/release"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var (
	publisher = messages.Address{Role: messages.RoleCaller, Key: "publisher"}
	// anchor is served from the start, so that other events can relate to it.
	anchor   = actortest.Event("alice", wire.KindAnnouncement, 0, "d|a:b")
	toAnchor = "a|" + addressOf(anchor)
)

func addressOf(event *wire.Event) string {
	address, _ := event.Address()
	return address.String()
}

func expiringIn(seconds int64) string {
	return "expiration|" + strconv.FormatInt(actortest.Start.Unix()+seconds, 10)
}

// bench is the release actor and its store.
type bench struct {
	*actortest.Context
	t        testing.TB
	store    *store
	settings actors.Settings
	// changes are what the roster has been told.
	changes []messages.Changed
}

// store can fail, and claim to have more server lists than it does.
type store struct {
	*storage.Store
	failure     error
	serverLists int
	updates     int
	// soundUntil is the last update that the failure spares.
	soundUntil int
}

type talliedTxn struct {
	stored.Txn
	serverLists int
}

func (txn talliedTxn) Tally() (stored.Tally, error) {
	tally, err := txn.Txn.Tally()
	tally.ServerLists += txn.serverLists
	return tally, err
}

func (s *store) Update(writes []stored.Write) (stored.Revision, []error) {
	s.updates++
	failure := s.failure
	if s.updates <= s.soundUntil {
		failure = nil
	}
	wrapped := make([]stored.Write, len(writes))
	for i, write := range writes {
		wrapped[i] = func(txn stored.Txn) error { return errors.Join(write(talliedTxn{txn, s.serverLists}), failure) }
	}
	return s.Store.Update(wrapped)
}

func newBench(t testing.TB) *bench {
	b := &bench{t: t, store: &store{Store: storage.InMemory()}, settings: actors.DefaultSettings(nip34.Site{})}
	b.Context = actortest.New(release.New(&b.settings, b.store, actortest.Silent), messages.Release)
	b.put(stored.Record{Event: anchor, Status: stored.Served, Hosted: true})
	return b
}

func (b *bench) put(record stored.Record) {
	_, errs := b.store.Store.Update([]stored.Write{func(txn stored.Txn) error { return txn.Put(record) }})
	actortest.Equal(b.t, "writing", errs[0], nil)
}

// tell returns all that the feed is given in consequence.
func (b *bench) tell(told ...messages.Message) (all messages.Broadcast) {
	b.Tell(told...)
	b.Finish()
	for _, letter := range b.Take() {
		if letter.To == messages.Roster {
			b.changes = append(b.changes, letter.Message.(messages.Changed))
			continue
		}
		actortest.Equal(b.t, "the receiver", letter.To, messages.Feed)
		next := letter.Message.(messages.Broadcast)
		all = messages.Broadcast{Revision: next.Revision, Events: append(all.Events, next.Events...), Letters: append(all.Letters, next.Letters...)}
	}
	return all
}

func (b *bench) wait(span time.Duration) messages.Broadcast {
	b.Wait(span, b.Finish)
	return b.tell()
}

func offer(event *wire.Event) messages.Submit {
	return messages.Submit{Event: event, ReplyTo: publisher}
}

// submit checks the verdict's prefix, and that the event is broadcast only if it has none.
func (b *bench) submit(event *wire.Event, want wire.Prefix) *wire.Event {
	b.t.Helper()
	broadcast := b.tell(offer(event))
	actortest.Equal(b.t, "the number of letters", len(broadcast.Letters), 1)
	answer := broadcast.Letters[0].Message
	for settle, is := answer.(messages.Settle); is; settle, is = answer.(messages.Settle) {
		answer = settle.Then.Message
	}
	verdict := answer.(messages.Judged).Verdict
	actortest.Equal(b.t, "the prefix of "+verdict.String(), verdict.Prefix, want)
	actortest.Equal(b.t, "accepted", verdict.Accepted, want == "" || want == wire.Duplicate)
	actortest.Equal(b.t, "broadcast", len(broadcast.Events) == 1, want == "")
	return event
}

func (b *bench) expect(want stored.Status, events ...*wire.Event) {
	b.t.Helper()
	for i, event := range events {
		var got stored.Status
		actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) (err error) {
			got, err = reader.Status(event.ID)
			return err
		}), nil)
		actortest.Equal(b.t, "the status of event "+strconv.Itoa(i), got, want)
	}
}
