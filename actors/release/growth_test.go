package release_test

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// atSizes runs a benchmark at 1, 10 and 100 times a size, each on a new store.
func atSizes(b *testing.B, smallest int, run func(b *testing.B, node *bench, size int)) {
	for _, size := range []int{smallest, 10 * smallest, 100 * smallest} {
		b.Run(fmt.Sprintf("size=%d", size), func(b *testing.B) {
			b.ReportAllocs()
			run(b, newBench(b), size)
		})
	}
}

// BenchmarkGrowthRemovedIssues reports, of a removal and a return, how long a batch takes
// on average, which is how long an unrelated write waits.
func BenchmarkGrowthRemovedIssues(b *testing.B) {
	atSizes(b, 50, func(b *testing.B, node *bench, size int) {
		node.threads(size)
		announcement, batches := anchor, 0
		for turn := 1; b.Loop(); turn++ {
			deletion := actortest.Event("alice", wire.KindDeletion, turn, "e|"+announcement.ID.String())
			announcement = actortest.Event("alice", wire.KindAnnouncement, turn, "d|a:b")
			record := stored.Record{Event: announcement, Status: stored.Served, Hosted: true}
			for _, request := range []messages.Message{offer(deletion), messages.Commit{Changes: []messages.Change{{Record: record}}}} {
				for node.Tell(request); node.Busy(); batches++ {
					node.steps(1)
				}
			}
			node.Clock = node.Clock.Add(time.Second)
		}
		b.ReportMetric(float64(b.Elapsed())/float64(batches), "ns/batch")
	})
}

// BenchmarkGrowthHostedRepositories adds a repository under a quota, and takes it away again.
func BenchmarkGrowthHostedRepositories(b *testing.B) {
	atSizes(b, 100, func(b *testing.B, node *bench, size int) {
		for i := range size {
			node.put(stored.Record{Event: actortest.Event("bob", wire.KindAnnouncement, 0, "d|"+strconv.Itoa(i)), Status: stored.Served, Hosted: true})
		}
		node.setQuota(policy.NodeRepositories.Item(), 2*size)
		event := actortest.Event("carol", wire.KindAnnouncement, 0, "d|tool")
		for b.Loop() {
			node.commit(messages.CommitDone, messages.Change{Record: stored.Record{Event: event, Status: stored.Held, Hosted: true}, Founds: true})
			node.commit(messages.CommitDone, change(event, stored.Held, stored.Absent))
		}
	})
}

// BenchmarkGrowthAuthorsEvents stores an issue of an author who has many, with a quota and without.
func BenchmarkGrowthAuthorsEvents(b *testing.B) {
	for _, quota := range []int{0, limits.GiB} {
		b.Run(fmt.Sprintf("quota=%d", quota), func(b *testing.B) {
			atSizes(b, 30, func(b *testing.B, node *bench, size int) {
				node.threads(size)
				node.setQuota(policy.AuthorEventBytes.Item(), quota)
				for turn := 0; b.Loop(); turn++ {
					node.submit(actortest.Event("carol", 1621, 2, toAnchor, "subject|"+strconv.Itoa(turn)), "")
				}
			})
		})
	}
}

// BenchmarkGrowthBytesNamedByADeletion has a stranger name another's event in a thousand tags.
func BenchmarkGrowthBytesNamedByADeletion(b *testing.B) {
	atSizes(b, 4*limits.KiB, func(b *testing.B, node *bench, size int) {
		target := node.submit(actortest.Event("carol", 30023, 0, toAnchor, "d|x", padding(size)), "")
		var tags []string
		for range 500 {
			tags = append(tags, "e|"+target.ID.String(), "a|"+addressOf(target))
		}
		deletion := actortest.Event("dave", wire.KindDeletion, 1, tags...)
		for b.Loop() {
			node.submit(deletion, wire.Restricted)
		}
	})
}

// BenchmarkGrowthWithheldIssues replaces the announcement of a repository that has a banned author's issues.
func BenchmarkGrowthWithheldIssues(b *testing.B) {
	atSizes(b, 30, func(b *testing.B, node *bench, size int) {
		node.threads(size)
		node.amend(policy.BannedKey(actortest.Key("carol")), false)
		current := anchor
		for turn := 1; b.Loop(); turn++ {
			next := stored.Record{Event: actortest.Event("alice", wire.KindAnnouncement, turn, "d|a:b"), Status: stored.Served, Hosted: true}
			node.tell(messages.Commit{Identifier: "a:b", Changes: []messages.Change{change(current, stored.Served, stored.Absent), {Record: next}}})
			current = next.Event
		}
	})
}
