package roster_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/roster"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// bench is the roster actor, its store, and what its letters have come to.
type bench struct {
	*actortest.Context
	t        testing.TB
	settings actors.Settings
	store    *store
	topics   map[nip34.RelayURL]wire.Set[messages.Topic]
	offers   []*wire.Event
}

type store struct {
	*storage.Store
	broken bool
	views  int
	// queried counts the events that queries have returned.
	queried int
}

func (s *store) Query(filters []wire.Filter, now time.Time) stored.Cursor {
	return countingCursor{s.Store.Query(filters, now), &s.queried}
}

type countingCursor struct {
	stored.Cursor
	count *int
}

func (c countingCursor) Next(pageBytes int) (events [][]byte, done bool, err error) {
	events, done, err = c.Cursor.Next(pageBytes)
	*c.count += len(events)
	return events, done, err
}

func (s *store) View(read func(stored.Reader) error) error {
	if s.views++; s.broken {
		return errors.New("input/output error")
	}
	return s.Store.View(read)
}

func newBench(t testing.TB) *bench {
	site, err := nip34.ParseSite("node.example")
	actortest.Equal(t, "parsing the site", err, nil)
	b := &bench{t: t, settings: actors.DefaultSettings(site), store: &store{Store: storage.InMemory()}, topics: map[nip34.RelayURL]wire.Set[messages.Topic]{}}
	b.Context = actortest.New(b.newActor(), messages.Roster)
	return b
}

func (b *bench) newActor() actors.Actor { return roster.New(&b.settings, b.store, actortest.Silent) }

func (b *bench) tell(told ...messages.Message) {
	b.Tell(told...)
	b.settle()
}

func (b *bench) settle() {
	b.Finish()
	for _, letter := range b.Take() {
		relay := nip34.RelayURL(letter.To.Key)
		switch message := letter.Message.(type) {
		case messages.Assign:
			b.topics[relay] = wire.SetOf(append(slices.Collect(maps.Keys(b.topics[relay])), message.Topics...)...)
		case messages.Reassign:
			if b.topics[relay] = wire.SetOf(message.Topics...); len(message.Topics) == 0 {
				delete(b.topics, relay)
			}
		case messages.Submit:
			b.offers = append(b.offers, message.Event)
		default:
			b.tell(message)
		}
	}
}

func (b *bench) wait(span time.Duration) { b.Wait(span, b.settle) }

// commit changes the store, and returns what the release actor would tell the roster.
func (b *bench) commit(change messages.Changed) messages.Changed {
	_, errs := b.store.Update([]stored.Write{func(txn stored.Txn) (err error) {
		for _, record := range change.Removed {
			err = errors.Join(err, txn.Remove(record.Event.ID))
		}
		for _, record := range change.Stored {
			err = errors.Join(err, txn.Put(record))
		}
		return err
	}})
	actortest.Equal(b.t, "writing", errs[0], nil)
	return change
}

func records(status stored.Status, events ...*wire.Event) (all []stored.Record) {
	for _, event := range events {
		all = append(all, stored.Record{Event: event, Status: status, Hosted: event.Kind == wire.KindAnnouncement})
	}
	return all
}

func (b *bench) add(status stored.Status, events ...*wire.Event) {
	const eventsPerCommit = 500
	for some := range slices.Chunk(events, eventsPerCommit) {
		b.tell(b.commit(messages.Changed{Stored: records(status, some...)}))
	}
}

func (b *bench) replace(old *wire.Event, with ...*wire.Event) {
	b.tell(b.commit(messages.Changed{Removed: records(stored.Served, old), Stored: records(stored.Served, with...)}))
}

func (b *bench) expectPeers(want ...nip34.RelayURL) {
	b.t.Helper()
	actortest.Equal(b.t, "peers", slices.Sorted(maps.Keys(b.topics)), slices.Sorted(slices.Values(want)))
}

// expectSameAfterRecount checks that the plans made piece by piece add up to the whole.
func (b *bench) expectSameAfterRecount() {
	b.t.Helper()
	before := maps.Clone(b.topics)
	b.tell(messages.Recount{})
	actortest.Equal(b.t, "topics after a recount", b.topics, before)
}

func relays(name string, count int) (urls []nip34.RelayURL) {
	for i := range count {
		urls = append(urls, nip34.RelayURL(fmt.Sprintf("wss://%s-%d.example", name, i)))
	}
	return urls
}

// announcement is of a repository named after its owner. It lists the node first.
func announcement(owner string, seconds int, listed ...nip34.RelayURL) *wire.Event {
	tag := []string{"relays", "wss://node.example/"}
	for _, relay := range listed {
		tag = append(tag, string(relay))
	}
	return actortest.Event(owner, wire.KindAnnouncement, seconds, "d|"+owner, strings.Join(tag, "|"))
}

func relayList(person string, seconds int, listed ...nip34.RelayURL) *wire.Event {
	var tags []string
	for _, relay := range listed {
		tags = append(tags, "r|"+string(relay))
	}
	return actortest.Event(person, wire.KindRelayList, seconds, tags...)
}

func addressOf(owner string) string { return "30617:" + actortest.Key(owner).String() + ":" + owner }

func issue(author, owner string) *wire.Event {
	return actortest.Event(author, 1621, 0, "a|"+addressOf(owner))
}

func comment(author string, seconds int, root *wire.Event) *wire.Event {
	return actortest.Event(author, 1111, seconds, "E|"+root.ID.String())
}
