package link_test

import (
	"fmt"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// grow times the answer to one request, at sizes of 100, 1,000 and 10,000.
func grow(b *testing.B, fill func(node *bench, size int) linkwire.Body) {
	for _, size := range []int{100, 1000, 10_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			node := connected()
			request := fill(node, size)
			for b.Loop() {
				node.Clock, node.frames = node.Clock.Add(time.Second), nil
				actortest.Equal(b, "the fault", code(node.answer(request)), "")
				actortest.Equal(b, "the call", node.frames[len(node.frames)-1].Call, 7)
			}
		})
	}
}

func packOf(commit nip34.ObjectID) linkwire.GetPack {
	return linkwire.GetPack{Repository: tool, Wants: []nip34.ObjectID{commit}}
}

func BenchmarkGrowthPackAmongSignedCommits(b *testing.B) {
	grow(b, func(node *bench, size int) linkwire.Body {
		node.hostTool(size)
		return packOf(commitOf(0))
	})
}

func BenchmarkGrowthPackAmongOwners(b *testing.B) {
	grow(b, func(node *bench, size int) linkwire.Body {
		node.hostTool(1)
		for owner := range size {
			node.put(actortest.Event(fmt.Sprint("owner", owner), wire.KindAnnouncement, 0, "d|tool"), stored.Served, true)
		}
		return packOf(commitOf(0))
	})
}

func BenchmarkGrowthPackAmongPullRequests(b *testing.B) {
	grow(b, func(node *bench, size int) linkwire.Body {
		node.hostTool(0)
		for number := range size {
			node.put(naming(wire.KindPullRequest, tool, commitOf(number)), stored.Served, false)
		}
		return packOf(commitOf(0))
	})
}

func BenchmarkGrowthLastPageOfForks(b *testing.B) {
	grow(b, func(node *bench, size int) linkwire.Body {
		var offer messages.Revised
		edits := make([]linkwire.Edit[linkwire.ListedFork], size)
		for i := range edits {
			edits[i].Item.Branch = nip34.RefName(fmt.Sprint("refs/heads/", i))
		}
		offer.Forks = offer.Forks.With(edits)
		node.Tell(offer)
		return linkwire.GetForks{Skip: size - 1}
	})
}
