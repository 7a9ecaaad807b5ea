package notary_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/actors/notary"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

func announcementOf(owner int, status stored.Status) stored.Record {
	return stored.Record{Event: actortest.Event(fmt.Sprint("owner", owner), wire.KindAnnouncement, 0, "d|tool"), Status: status}
}

func forkOf(owner, tip int) stored.Fork {
	repository := nip34.Repository{Owner: actortest.Key(fmt.Sprint("owner", owner)), Identifier: "tool"}
	fork := nip34.Fork{Branch: "refs/heads/main", Author: repository.Owner, Tip: nip34.ObjectID(fmt.Sprint(tip))}
	return stored.Fork{Fork: fork, Repository: repository, ExpiresAt: actortest.Start}
}

func commitFork(store *storage.Store, change messages.ForkChange) messages.Changed {
	store.Update([]stored.Write{func(txn stored.Txn) error {
		if change.Removed {
			return txn.RemoveFork(change.Fork)
		}
		return txn.PutFork(change.Fork)
	}})
	return messages.Changed{Forks: []messages.ForkChange{change}}
}

// started is a notary that has read the store, and its first revision.
func started(store *storage.Store) (*actortest.Context, messages.Revised) {
	ctx := actortest.New(notary.New(settings, store, signer{}, actortest.Silent), messages.Notary)
	return ctx, revise(ctx)
}

func revise(ctx *actortest.Context, news ...messages.Message) messages.Revised {
	ctx.Tell(append(news, messages.Revise{ReplyTo: messages.Replica})...)
	ctx.Finish()
	ctx.Wait(time.Second, ctx.Finish)
	all := revisions(ctx)
	return all[len(all)-1]
}

func TestListsThatFollowTheNewsAreThoseThatARestartReads(t *testing.T) {
	random, store := rand.New(rand.NewPCG(1, 0)), storage.InMemory()
	ctx, before := started(store)
	farewells := map[wire.ID]bool{}
	for range 200 {
		record := announcementOf(random.IntN(4), stored.Status(random.IntN(5)))
		record.Hosted = random.IntN(3) == 0
		farewells[record.Event.ID] = true
		if record.Status != stored.Shelved || record.Hosted {
			delete(farewells, record.Event.ID)
		}
		fork := messages.ForkChange{Fork: forkOf(random.IntN(4), random.IntN(2)), Removed: random.IntN(3) == 0}
		followed := revise(ctx, commit(store, record), commitFork(store, fork))
		_, read := started(store)
		actortest.Equal(t, "forks", followed.Forks.From(0), read.Forks.From(0))
		actortest.Equal(t, "farewells", followed.Farewells.From(0), read.Farewells.From(0))
		actortest.Equal(t, "how many farewells", len(read.Farewells.From(0)), len(farewells))
		actortest.Equal(t, "a new digest of forks", followed.Summary.Forks != before.Summary.Forks,
			fmt.Sprint(followed.Forks.From(0)) != fmt.Sprint(before.Forks.From(0)))
		actortest.Equal(t, "a new digest of farewells", followed.Summary.Farewells != before.Summary.Farewells,
			fmt.Sprint(followed.Farewells.From(0)) != fmt.Sprint(before.Farewells.From(0)))
		before = followed
	}
}
