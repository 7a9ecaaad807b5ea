package storage

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// A forge of 20 repositories, in which each issue is followed by nine comments.
const forgeRepositories, threadEvents, forgeEvents, groupEvents = 20, 10, 50_000, 1000

func forgeAddress(issue int) string { return fmt.Sprint("30617:", alice, ":", issue%forgeRepositories) }

func forgeIssue(issue int) *wire.Event {
	return newEvent(bob, 1621, wire.Timestamp(issue*threadEvents), strings.Repeat("text ", 80),
		nostr.Tag{"a", forgeAddress(issue)}, nostr.Tag{"p", alice.String()}, nostr.Tag{"subject", "A bug"})
}

// forgeGroup does for each event the look-ups that admission needs.
func forgeGroup(group int) (writes []stored.Write) {
	for i := range groupEvents / threadEvents {
		root := forgeIssue(group*groupEvents/threadEvents + i)
		for reply := range wire.Timestamp(threadEvents) {
			event := root
			if reply > 0 {
				event = newEvent(wire.PubKey{byte(reply)}, 1111, root.CreatedAt+reply, strings.Repeat("text ", 40),
					nostr.Tag{"E", root.ID.String()}, nostr.Tag{"e", root.ID.String()}, nostr.Tag{"K", "1621"}, nostr.Tag{"p", bob.String()})
			}
			writes = append(writes, func(txn stored.Txn) error {
				must(txn.Deleted(event))
				must(txn.PointedAt(event, now))
				return serve(event)(txn)
			})
		}
	}
	return writes
}

func BenchmarkGroupIngest(b *testing.B) {
	store, groups := openAt(b, b.TempDir()), 0
	for ; b.Loop(); groups++ {
		b.StopTimer()
		writes := forgeGroup(groups)
		b.StartTimer()
		update(b, store, writes...)
	}
	b.ReportMetric(float64(groups*groupEvents)/b.Elapsed().Seconds(), "events/s")
}

func BenchmarkQuery(b *testing.B) {
	store := openAt(b, b.TempDir())
	for group := range forgeEvents / groupEvents {
		update(b, store, forgeGroup(group)...)
	}
	run := func(name string, want int, filterFor func(issue int) wire.Filter) {
		b.Run(name, func(b *testing.B) {
			var filters []wire.Filter
			for issue := 0; issue < forgeEvents/threadEvents; issue += 7 {
				filters = append(filters, filterFor(issue))
			}
			for i := 0; b.Loop(); i++ {
				cursor := store.Query(filters[i%len(filters):][:1], now)
				if page, _, err := cursor.Next(1 << 20); err != nil || len(page) != want {
					b.Fatalf("%d events, error %v", len(page), err)
				}
				cursor.Close()
			}
		})
	}
	run("page by #a", 50, func(issue int) wire.Filter {
		tags := map[string]wire.Set[string]{"a": wire.SetOf(forgeAddress(issue))}
		return wire.Filter{Tags: tags, Kinds: wire.SetOf[wire.Kind](1621), Limit: new(50)}
	})
	run("thread by #E", threadEvents-1, func(issue int) wire.Filter {
		return wire.Filter{Tags: map[string]wire.Set[string]{"E": wire.SetOf(forgeIssue(issue).ID.String())}}
	})
}

func BenchmarkInMemory(b *testing.B) {
	for b.Loop() {
		InMemory()
	}
}
