package replica

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// bench is a replica actor with everything around it played by hand.
type bench struct {
	*actortest.Context
	t        testing.TB
	settings actors.Settings
	store    *storage.Store
	own      merkle.History
	peers    map[linked.Name]*farNode
	// judge gives each submission's verdict.
	judge     func(messages.Submit) wire.Verdict
	queue     []messages.Letter
	submitted []messages.Submit
}

// farNode is a linked node that serves made-up events.
type farNode struct {
	history merkle.History
	kinds   map[wire.ID]wire.Kind
	latency time.Duration
	// Each list is one page. readings counts those of the farewells.
	forks     []stored.Fork
	farewells []linkwire.Event
	readings  int
	// answerBytes is the size that each answer is said to have, if not a large one.
	answerBytes int
	// tamper may change an answer.
	tamper func(linkwire.Body) linkwire.Body
	// ignores may leave a request open.
	ignores func(linkwire.Body) bool
	proofs  []linkwire.GetProof
	asked   []wire.ID
}

func ids(label string, count int) (made []wire.ID) {
	for i := range count {
		made = append(made, sha256.Sum256(fmt.Append(nil, label, i)))
	}
	return made
}

func newBench(t testing.TB, role linked.Role, names ...linked.Name) *bench {
	b := &bench{t: t, settings: actors.DefaultSettings(nip34.Site{}), store: storage.InMemory(), peers: map[linked.Name]*farNode{}}
	b.judge = func(messages.Submit) wire.Verdict { return wire.Served }
	for _, name := range names {
		b.settings.Links.Peers = append(b.settings.Links.Peers, linked.Peer{Name: name, Role: role, Key: linked.Key(actortest.Key(string(name)))})
		b.peers[name] = &farNode{kinds: map[wire.ID]wire.Kind{}}
	}
	b.restart()
	return b
}

func (b *bench) restart() {
	b.Context, b.queue = actortest.New(New(&b.settings, Ports{Events: b.store}, actortest.Silent), messages.Replica), nil
	b.revise(nil)
	b.Finish()
}

func summaryOf(history merkle.History) linkwire.Summary {
	tree := history.Latest()
	return linkwire.Summary{Revision: stored.SignedRevision{Root: tree.Root(), Events: tree.Len(), At: 1}, Earlier: history.Earlier(8)}
}

func (b *bench) revise(added []wire.ID) {
	b.own = b.own.Then(added, nil)
	b.Tell(messages.Revised{Summary: summaryOf(b.own), History: b.own, Added: added, Rules: policy.New(nil)})
}

// lose takes events from the node's own tree.
func (b *bench) lose(removed []wire.ID) {
	b.own = b.own.Then(nil, removed)
	b.Tell(messages.Revised{Summary: summaryOf(b.own), History: b.own, Removed: removed, Rules: policy.New(nil)})
}

// change alters a peer's tree, and has it say so.
func (b *bench) change(name linked.Name, added, removed []wire.ID) {
	peer := b.peers[name]
	peer.history = peer.history.Then(added, removed)
	summary := summaryOf(peer.history)
	b.Tell(messages.Summarised{Peer: name, Summary: &summary})
}

// runUntil delivers letters until there are none, or it is told to stop.
func (b *bench) runUntil(stop func() bool) {
	var served []wire.ID
	for b.queue = append(b.queue, b.Take()...); len(b.queue) > 0 && !stop(); b.queue = append(b.queue, b.Take()...) {
		letter := b.queue[0]
		b.queue = b.queue[1:]
		switch message := letter.Message.(type) {
		case messages.Ask:
			peer := b.peers[linked.Name(letter.To.Key)]
			if peer.ignores != nil && peer.ignores(message.Request) {
				continue
			}
			b.Clock = b.Clock.Add(peer.latency)
			b.Tell(messages.Told{Ticket: message.Ticket, Answer: peer.answer(message.Request), Bytes: cmp.Or(peer.answerBytes, 100_000)})
		case messages.Submit:
			verdict := b.judge(message)
			if b.submitted = append(b.submitted, message); verdict == wire.Served {
				served = append(served, message.Event.ID)
			}
			b.Tell(messages.Judged{ID: message.Event.ID, Verdict: verdict})
		case messages.Remember:
			b.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.PutProgress(message.Peer, message.Progress) }})
		}
		if len(served) > 0 && (len(b.queue) == 0 || len(served) >= 100) {
			b.revise(served)
			served = nil
		}
	}
	b.revise(served)
}

func (b *bench) run(span time.Duration) {
	drain := func() { b.runUntil(func() bool { return false }) }
	drain()
	b.Wait(span, drain)
}

func (b *bench) progress(source int) messages.SourceProgress {
	return b.Actor.(*Actor).Describe(b.Clock).(messages.ReplicaDescription).Sources[source]
}

func (b *bench) reason(name linked.Name, id wire.ID) string {
	return b.Actor.(*Actor).explain(messages.Explain{Peer: name, IDs: []wire.ID{id}}).Reasons[0]
}

func (b *bench) expectAll(wanted ...[]wire.ID) {
	b.t.Helper()
	for _, each := range wanted {
		for _, id := range each {
			if !b.own.Latest().Has(id) {
				b.t.Fatalf("%s was not copied", id)
			}
		}
	}
}

func (peer *farNode) answer(request linkwire.Body) (answer linkwire.Body) {
	switch request := request.(type) {
	case linkwire.GetProof:
		peer.proofs = append(peer.proofs, request)
		from, _ := peer.history.At(request.From)
		to, _ := peer.history.At(request.To)
		answer = linkwire.Proof{From: from.Root(), Proof: merkle.Prove(from, to, request.Range, request.Limits)}
	case linkwire.GetEvents:
		peer.asked = append(peer.asked, request.IDs...)
		events := linkwire.Events{Covered: len(request.IDs)}
		for _, id := range request.IDs {
			event := actortest.Event("alice", cmp.Or(peer.kinds[id], 1), 0, "d|tool")
			event.ID = id
			events.Events = append(events.Events, linkwire.Event{Verified: event})
		}
		answer = events
	case linkwire.GetPolicy:
		answer = linkwire.Policy{}
	case linkwire.GetForks:
		answer = linkwire.Forks{Forks: peer.forks}
	case linkwire.GetFarewells:
		peer.readings++
		answer = linkwire.Farewells{Events: peer.farewells}
	}
	if peer.tamper != nil {
		return peer.tamper(answer)
	}
	return answer
}
