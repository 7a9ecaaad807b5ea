package link_test

import (
	"crypto/ed25519"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/actors/link"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var (
	peer   = linked.Peer{Name: "far", Role: linked.Reader, Key: linked.Key{2}, Address: "far.test:9473"}
	secret = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	caller = messages.Address{Role: messages.RoleCaller, Key: "1"}
)

// bench is a link actor, and its ports.
type bench struct {
	*actortest.Context
	store    *storage.Store
	disk     disk
	dials    []time.Duration
	frames   []linkwire.Frame
	closed   []messages.Channel
	warnings strings.Builder
}

func (b *bench) Dial(linked.Peer) { b.dials = append(b.dials, b.Elapsed()) }

func (b *bench) Send(_ messages.Channel, frame linkwire.Frame) { b.frames = append(b.frames, frame) }
func (b *bench) Grant(messages.Channel)                        {}
func (b *bench) Close(channel messages.Channel)                { b.closed = append(b.closed, channel) }

func (b *bench) Public() [32]byte { return [32]byte(secret.Public().(ed25519.PublicKey)) }

func (b *bench) Sign(statement []byte) [64]byte { return [64]byte(ed25519.Sign(secret, statement)) }

func newBench(self linked.Key) *bench {
	b := &bench{store: storage.InMemory()}
	log := slog.New(slog.NewTextHandler(&b.warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))
	b.Context = actortest.New(link.New(self, peer, link.Ports{Events: b.store, Channels: b, Signer: b, Git: &b.disk, Packs: &b.disk}, log), messages.Link(peer.Name))
	b.Tell(messages.Wake{}, messages.Revised{Asked: 1})
	return b
}

func connected() *bench {
	b := newBench(linked.Key{1})
	b.Tell(messages.ChannelOpened{Channel: 1, Dialled: true})
	b.hear(0, linkwire.Hello{Version: linkwire.Version, Signer: b.Public()})
	b.Take()
	return b
}

func (b *bench) hear(call uint64, body linkwire.Body) {
	b.Tell(messages.FrameHeard{Channel: 1, Frame: linkwire.Frame{Call: call, Body: body}})
}

func (b *bench) last() linkwire.Body { return b.frames[len(b.frames)-1].Body }

func (b *bench) answer(request linkwire.Body) linkwire.Body {
	b.hear(7, request)
	b.Finish()
	return b.last()
}

func (b *bench) signedSummary() (summary linkwire.Summary) {
	summary.Revision.Signature = b.Sign(summary.Revision.Statement(peer.Key))
	return summary
}

func code(body linkwire.Body) linkwire.Code {
	fault, _ := body.(linkwire.Fault)
	return fault.Code
}

func TestDiallingBacksOff(t *testing.T) {
	b := newBench(linked.Key{1})
	b.Tell(messages.DialFailed{})
	b.Wait(50*time.Second, func() { b.Tell(messages.DialFailed{}) })
	var seconds []float64
	for _, at := range b.dials {
		seconds = append(seconds, at.Seconds())
	}
	actortest.Equal(t, "dials", seconds, []float64{0, 0.25, 0.75, 1.75, 3.75, 7.75, 15.75, 30.75, 45.75})
}

func TestOnlyALostLinkOrALastingFailureIsAWarning(t *testing.T) {
	b := connected()
	warned := func(when string, want int) {
		t.Helper()
		actortest.Equal(t, "warnings "+when, strings.Count(b.warnings.String(), "link down"), want)
	}
	refuse := func() { b.Tell(messages.DialFailed{Detail: "connection refused"}) }
	b.Tell(messages.ChannelClosed{Channel: 1, Detail: "it hung up"})
	warned("after the peer has kept its own channel", 0)
	b.Wait(2*time.Second, refuse)
	warned("while the peer starts", 0)
	b.Wait(time.Hour, refuse)
	warned("after an hour", 1)

	b = connected()
	b.hear(0, b.signedSummary())
	b.Tell(messages.ChannelClosed{Channel: 1})
	warned("once a link that was up has ended", 1)
}

func TestAFloodOfSummariesEndsTheChannel(t *testing.T) {
	b := connected()
	summary := b.signedSummary()
	for range limits.LinkSummariesPerSecond {
		b.hear(0, summary)
	}
	actortest.Equal(t, "closed after a backlog", b.closed, nil)
	b.Take()
	for range 100 {
		b.hear(0, summary)
	}
	if letters := b.Take(); len(letters) > 2 || code(b.last()) != linkwire.Malformed {
		t.Errorf("the replica actor got %d more letters, and the peer %+v", len(letters), b.last())
	}
}

func TestNodesThatDialAtOnceKeepTheSameChannel(t *testing.T) {
	const dialled, accepted = 1, 2
	opened := []messages.Message{messages.ChannelOpened{Channel: dialled, Dialled: true}, messages.ChannelOpened{Channel: accepted}}
	for self, loser := range map[linked.Key]messages.Channel{{1}: accepted, {3}: dialled} {
		for range 2 {
			b := newBench(self)
			slices.Reverse(opened)
			b.Tell(opened...)
			actortest.Equal(t, "closed", b.closed, []messages.Channel{loser})
		}
	}
}

func TestAnotherVersionIsToldSoAndNothingElse(t *testing.T) {
	b := newBench(linked.Key{1})
	b.Tell(messages.ChannelOpened{Channel: 1})
	b.hear(0, linkwire.Hello{Version: linkwire.Version + 1})
	if len(b.frames) != 2 || code(b.last()) != linkwire.WrongVersion || len(b.closed) != 1 {
		t.Errorf("sent %+v, and closed %v", b.frames, b.closed)
	}
}

func TestOnlyASignedRevisionIsPassedOn(t *testing.T) {
	b, summary := connected(), linkwire.Summary{Revision: stored.SignedRevision{Root: merkle.Hash{9}, Events: 1}}
	summary.Revision.Signature = b.Sign(summary.Revision.Statement(peer.Key))
	b.hear(0, summary)
	actortest.Equal(t, "letters", b.Take(), []messages.Letter{{To: messages.Replica, Message: messages.Summarised{Peer: peer.Name, Summary: &summary}}})
	summary.Revision.Events++
	b.hear(0, summary)
	actortest.Equal(t, "letters", b.Take(), []messages.Letter{{To: messages.Replica, Message: messages.Summarised{Peer: peer.Name}}})
}

func TestEveryAskIsAnswered(t *testing.T) {
	for name, end := range map[string]func(*bench){
		"hanging up":              func(b *bench) { b.Tell(messages.ChannelClosed{Channel: 1}) },
		"silence":                 func(b *bench) { b.Wait(limits.LinkSilence, func() {}) },
		"an answer of no call":    func(b *bench) { b.hear(2, linkwire.Events{}) },
		"an answer of wrong type": func(b *bench) { b.hear(1, linkwire.Proof{}) },
		"a panic":                 func(b *bench) { b.Actor.Abandon(b.Context, messages.Wake{}) },
	} {
		b := connected()
		b.Tell(messages.Ask{Request: linkwire.GetEvents{}, Ticket: 5, ReplyTo: caller})
		end(b)
		letters := b.Take()
		if told, _ := letters[len(letters)-1].Message.(messages.Told); told.Ticket != 5 || code(told.Answer) != linkwire.Unreachable {
			t.Errorf("after %s: %+v", name, letters)
		}
	}
}

func TestOnlyServedEventsAndTheirObjectsAreGiven(t *testing.T) {
	b := connected()
	var request linkwire.GetEvents
	for status := stored.Served; status <= stored.Withheld; status++ {
		record := stored.Record{Event: actortest.Event("alice", 1, int(status)), Status: status}
		b.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.Put(record) }})
		request.IDs = append(request.IDs, record.Event.ID)
	}
	served := linkwire.Event{JSON: actortest.Event("alice", 1, int(stored.Served)).JSON}
	actortest.Equal[linkwire.Body](t, "events", b.answer(request), linkwire.Events{Covered: 4, Events: []linkwire.Event{served}})
	pack := linkwire.GetPack{Repository: nip34.Repository{Identifier: "tool"}, Wants: []nip34.ObjectID{"a"}}
	actortest.Equal(t, "the pack", code(b.answer(pack)), linkwire.NotServed)
}

func TestTooLittleHistoryGivesARangeProof(t *testing.T) {
	b, events := connected(), []wire.ID{{1}, {2}}
	history := merkle.History{}.Then(events, nil)
	b.Tell(messages.Revised{History: history})
	request := linkwire.GetProof{From: merkle.Hash{1}, To: history.Latest().Root(), Range: merkle.Everything, Limits: merkle.Limits{Count: 100, Bytes: 100_000}}
	proof := b.answer(request).(linkwire.Proof)
	changes, err := merkle.Verify(proof.Proof, proof.From, request.To, request.Range, request.Limits)
	if err != nil || proof.From != (merkle.Hash{}) || !slices.Equal(changes.Added, events) {
		t.Errorf("got %+v and %v", changes, err)
	}
	request.To = merkle.Hash{2}
	actortest.Equal(t, "an unknown target", code(b.answer(request)), linkwire.UnknownRoot)
}

func TestRequestsAreBoundedAndPaced(t *testing.T) {
	b := connected()
	for range limits.LinkCalls + 1 {
		b.hear(1, linkwire.GetForks{})
	}
	if len(b.Work) != limits.LinkCalls || code(b.last()) != linkwire.Busy {
		t.Fatalf("%d are open, and the last got %+v", len(b.Work), b.last())
	}
	b.Finish()
	for b.Elapsed() == 0 {
		if b.hear(1, linkwire.GetForks{}); !b.Busy() {
			b.Wait(time.Millisecond, func() {})
		}
		b.Finish()
	}
	answers := slices.DeleteFunc(b.frames, func(frame linkwire.Frame) bool { return frame.Call == 0 || code(frame.Body) != "" })
	actortest.Equal(t, "answers in the first millisecond", len(answers), limits.LinkRequestsPerSecond+2)
}

func TestASummaryOnRequestWaitsForTheNotary(t *testing.T) {
	b, fresh := connected(), linkwire.Summary{Revision: stored.SignedRevision{Events: 2}}
	b.hear(3, linkwire.GetSummary{})
	b.Tell(messages.Revised{Summary: linkwire.Summary{Revision: stored.SignedRevision{Events: 1}}}, messages.Revised{Summary: fresh, Asked: 1})
	answers := slices.DeleteFunc(b.frames, func(frame linkwire.Frame) bool { return frame.Call == 0 })
	actortest.Equal(t, "answers", answers, []linkwire.Frame{{Call: 3, Body: fresh}})
}
