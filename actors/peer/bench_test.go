package peer_test

import (
	"strconv"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/peer"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

const (
	url = nip34.RelayURL("wss://relay.example")
	day = 24 * time.Hour
	// debounce is how long the actor lets new topics gather.
	debounce = 100 * time.Millisecond
)

var (
	identifier = messages.Topic{Subject: messages.SubjectIdentifier, Value: "tool"}
	repository = messages.Topic{Subject: messages.SubjectRepository, Value: "30617:" + actortest.Key("alice").String() + ":tool"}
)

func issue(seconds int) *wire.Event {
	return actortest.Event("bob", 1621, seconds, "a|"+repository.Value)
}

func state(seconds int) *wire.Event {
	return actortest.Event("alice", wire.KindState, seconds, "d|tool")
}

// thread is the topic of a made-up root, and reply an event in it.
func thread(number int) messages.Topic {
	return messages.Topic{Subject: messages.SubjectThread, Value: actortest.Key(strconv.Itoa(number)).String()}
}

func reply(number int) *wire.Event { return actortest.Event("bob", 1111, 0, "E|"+thread(number).Value) }

func threads(from, to int) (topics []messages.Topic) {
	for number := from; number < to; number++ {
		topics = append(topics, thread(number))
	}
	return topics
}

// bench is a peer actor, its relay, and a stand-in for the rest of the node.
type bench struct {
	*actortest.Context
	*relay
	t        testing.TB
	store    *storage.Store
	refusals *peer.Refusals
	// verdicts are for the events that are not to be served.
	verdicts map[wire.ID]wire.Verdict
	toRoster []messages.Message
}

func newBench(t testing.TB) *bench {
	b := &bench{t: t, store: storage.InMemory(), refusals: peer.NewRefusals(), verdicts: map[wire.ID]wire.Verdict{}}
	b.relay = &relay{now: func() time.Duration { return b.Elapsed() }, copies: map[wire.ID]int{}}
	b.Context = actortest.New(b.newActor(), messages.Peer(url))
	return b
}

func (b *bench) newActor() actors.Actor {
	return peer.New(url, new(actors.DefaultSettings(nip34.Site{})), b.store, b.relay, b.refusals, actortest.Silent)
}

func (b *bench) assign(topics ...messages.Topic) {
	b.Tell(messages.Assign{Topics: topics})
	b.settle()
}

// settle does all that takes no time.
func (b *bench) settle() {
	for turns := 0; ; turns++ {
		actortest.Bound(turns)
		b.Finish()
		letters := b.Take()
		if len(letters) == 0 {
			return
		}
		for _, letter := range letters {
			if submit, isSubmit := letter.Message.(messages.Submit); isSubmit {
				b.Tell(messages.Judged{ID: submit.Event.ID, Verdict: b.judge(submit.Event)})
			} else if letter.To == messages.Roster {
				b.toRoster = append(b.toRoster, letter.Message)
			} else {
				b.Tell(letter.Message)
			}
		}
	}
}

func (b *bench) wait(span time.Duration) {
	b.settle()
	b.Wait(span, b.settle)
}

func (b *bench) judge(event *wire.Event) wire.Verdict {
	verdict, special := b.verdicts[event.ID]
	switch {
	case b.status(event) != stored.Absent:
		return wire.Repeated
	case !special:
		b.put(event, stored.Served)
		return wire.Served
	case verdict == wire.Held:
		b.put(event, stored.Held)
	}
	return verdict
}

func (b *bench) write(write stored.Write) {
	_, errs := b.store.Update([]stored.Write{write})
	actortest.Equal(b.t, "writing", errs[0], nil)
}

func (b *bench) put(event *wire.Event, status stored.Status) {
	b.write(func(txn stored.Txn) error { return txn.Put(stored.Record{Event: event, Status: status}) })
}

// expire does what a repo actor does when a held event's time is up.
func (b *bench) expire(event *wire.Event, declinedFor time.Duration) {
	b.write(func(txn stored.Txn) error { return txn.Remove(event.ID) })
	b.write(func(txn stored.Txn) error { return txn.Decline(event.ID, b.Clock.Add(declinedFor), b.Clock) })
}

func (b *bench) status(event *wire.Event) (status stored.Status) {
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) (err error) {
		status, err = reader.Status(event.ID)
		return err
	}), nil)
	return status
}

func (b *bench) expect(status stored.Status, events ...*wire.Event) {
	b.t.Helper()
	for i, event := range events {
		actortest.Equal(b.t, "the status of event "+strconv.Itoa(i), b.status(event), status)
	}
}

func (b *bench) expectCopies(event *wire.Event, want int) {
	b.t.Helper()
	actortest.Equal(b.t, "downloads after "+b.Elapsed().String(), b.copies[event.ID], want)
}

// asked lists when each request that passes a test was made.
func (b *bench) asked(test func(request) bool) (times []time.Duration) {
	for _, each := range b.requests {
		if test(each) {
			times = append(times, each.at)
		}
	}
	return times
}

func anything(request) bool { return true }

// forStates is the first request of a round, if the identifier is the first topic.
func forStates(r request) bool { return r.reconciling && r.filters[0].Tags["d"] != nil }

func seconds(counts ...int) (spans []time.Duration) {
	for _, count := range counts {
		spans = append(spans, time.Duration(count)*time.Second)
	}
	return spans
}

func is[T wire.Outgoing](frame wire.Outgoing) bool {
	_, ok := frame.(T)
	return ok
}
