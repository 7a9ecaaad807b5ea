package notary_test

import (
	"fmt"
	"testing"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/storage"
)

// grow times a commit and its revision, after 100, 1,000 and 10,000 others of its kind.
func grow(b *testing.B, write func(store *storage.Store, owner, round int) messages.Changed) {
	for _, size := range []int{100, 1000, 10_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			store := storage.InMemory()
			for owner := range size {
				write(store, owner, 0)
			}
			ctx, _ := started(store)
			for round := 1; b.Loop(); round++ {
				revise(ctx, write(store, 0, round))
			}
		})
	}
}

func BenchmarkGrowthForks(b *testing.B) {
	grow(b, func(store *storage.Store, owner, round int) messages.Changed {
		return commitFork(store, messages.ForkChange{Fork: forkOf(owner, round)})
	})
}

func BenchmarkGrowthDepartures(b *testing.B) {
	grow(b, func(store *storage.Store, owner, round int) messages.Changed {
		record := announcementOf(owner, []stored.Status{stored.Shelved, stored.Served}[round%2])
		departure := stored.Departure{Repository: nip34.RepositoryOf(record.Event), EraseAt: record.Event.CreatedAt.Time()}
		store.Update([]stored.Write{func(txn stored.Txn) error { return txn.PutDeparture(departure) }})
		return commit(store, record)
	})
}
