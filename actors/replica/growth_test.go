package replica

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// grow times one probe at a size, and at 10 and 100 times that.
func grow(b *testing.B, least int, fill func(b *testing.B, size int) (probe func())) {
	for _, size := range []int{least, 10 * least, 100 * least} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			probe := fill(b, size)
			for b.Loop() {
				probe()
			}
		})
	}
}

// An announcement is stored, while both nodes have the same forks of its identifier.
func BenchmarkGrowthForksOfAPeer(b *testing.B) {
	grow(b, 100, func(b *testing.B, size int) func() {
		node, forks := newBench(b, linked.Maintainer, "a"), forksOf(size)
		node.keep(forks)
		node.peers["a"].forks = forks
		node.hearOf(linkwire.Summary{Forks: merkle.Hash{2}})
		changed := messages.Changed{Stored: []stored.Record{{Event: announcementOf(0, 0), Status: stored.Served, Hosted: true}}}
		return func() { node.Tell(changed) }
	})
}

// A range proof of one id is applied.
func BenchmarkGrowthMissingEvents(b *testing.B) {
	grow(b, 1000, func(_ *testing.B, size int) func() {
		s, missing := newSource(linked.Peer{}, actortest.Silent), ids("missing", size)
		for _, id := range missing {
			s.lacks.add(id, actortest.Start)
		}
		changes := merkle.Changes{Range: merkle.Range{First: missing[0], Last: missing[0]}, Added: missing[:1]}
		return func() { s.advance(merkle.Hash{}, merkle.Hash{2}, changes, merkle.Tree{}, actortest.Start) }
	})
}

// A refused event gives way to a new one in a full list, while so many others are due after it.
func BenchmarkGrowthAwaitedEvents(b *testing.B) {
	grow(b, limits.LinkLacking/100, func(_ *testing.B, size int) func() {
		l, now, all := newLacks(), actortest.Start, ids("awaited", limits.LinkLacking+1)
		for i, id := range all[:limits.LinkLacking] {
			if i > 0 && i < size {
				l.add(id, now.Add(time.Hour))
			} else {
				l.add(id, now)
			}
		}
		refused, next := all[0], all[limits.LinkLacking]
		l.due.put(refused, entry{at: now.Add(time.Minute)})
		return func() {
			l.tried(refused, lack{refused: true}, now, refusedPause)
			l.add(next, now.Add(time.Minute))
			refused, next = next, refused
		}
	})
}

// Any message comes, while a peer that cuts its proofs short has left so many spans at different roots.
func BenchmarkGrowthSpans(b *testing.B) {
	grow(b, 100, func(b *testing.B, size int) func() {
		node := newBench(b, linked.Contributor, "a")
		node.change("a", ids("event", 1), nil)
		s := node.Actor.(*Actor).sources[0]
		for _, id := range slices.SortedFunc(slices.Values(ids("span", size)), wire.ID.Compare) {
			keys := merkle.Range{First: id, Last: merkle.Everything.Last}
			s.progress.Spans = with(s.progress.Spans, stored.Span{Range: keys, Root: merkle.Hash(id)})
		}
		node.change("a", ids("later", 1), nil)
		return func() { node.Tell(messages.Wake{}) }
	})
}

// Any message comes. Each peer is visited once, so this grows in step with them, but only the operator adds peers.
func BenchmarkGrowthPeers(b *testing.B) {
	grow(b, 1, func(b *testing.B, size int) func() {
		var names []linked.Name
		for i := range size {
			names = append(names, linked.Name(fmt.Sprint("peer", i)))
		}
		node := newBench(b, linked.Maintainer, names...)
		return func() { node.Tell(messages.Wake{}) }
	})
}
