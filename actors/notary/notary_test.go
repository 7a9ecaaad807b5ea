package notary_test

import (
	"crypto/sha512"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/notary"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

type signer struct{}

func (signer) Public() [32]byte               { return [32]byte{} }
func (signer) Sign(statement []byte) [64]byte { return sha512.Sum512(statement) }

var settings = &actors.Settings{Links: actors.Links{Self: linked.Key{1}, Peers: []linked.Peer{{Name: "far"}}}}

func revisions(ctx *actortest.Context) (all []messages.Revised) {
	for _, letter := range ctx.Take() {
		if letter.To == messages.Replica {
			all = append(all, letter.Message.(messages.Revised))
		}
	}
	return all
}

// commit stores records one after another, and says so as the release actor would.
func commit(store *storage.Store, records ...stored.Record) (changed messages.Changed) {
	for _, record := range records {
		if record.Status == stored.Served || record.Status == stored.Held {
			changed.Stored = append(changed.Stored, record)
		} else {
			changed.Removed = append(changed.Removed, record)
		}
		store.Update([]stored.Write{func(txn stored.Txn) error {
			if record.Status == stored.Absent {
				return txn.Remove(record.Event.ID)
			}
			return txn.Put(record)
		}})
	}
	return changed
}

func TestTheSignedRootIsThatOfTheServedEventsHoweverCommitsInterleave(t *testing.T) {
	for seed := range uint64(20) {
		random, store, served := rand.New(rand.NewPCG(seed, 0)), storage.InMemory(), map[wire.ID]bool{}
		ctx := actortest.New(notary.New(settings, store, signer{}, actortest.Silent), messages.Notary)
		for range 30 {
			records := make([]stored.Record, 3)
			for i := range records {
				records[i] = stored.Record{Event: actortest.Event("alice", 1, random.IntN(8)), Status: stored.Status(random.IntN(5))}
				served[records[i].Event.ID] = records[i].Status == stored.Served
			}
			changed := commit(store, records...)
			if random.IntN(2) == 0 { // so that the store is ahead of what the notary has heard
				ctx.Finish()
			}
			ctx.Tell(changed)
			ctx.Wait(time.Duration(random.IntN(100))*time.Millisecond, func() {})
		}
		ctx.Finish()
		ctx.Wait(time.Second, ctx.Finish)
		var want merkle.Tree
		for id, is := range served {
			if is {
				want = want.With([]wire.ID{id}, nil)
			}
		}
		all := revisions(ctx)
		for _, revised := range all {
			for _, fresh := range revised.Fresh {
				for id := range fresh.JSON {
					actortest.Equal(t, "a fresh event is in its revision", revised.History.Latest().Has(id), true)
				}
			}
		}
		for i, revised := range all[1:] {
			for id := range served {
				lost := all[i].History.Latest().Has(id) && !revised.History.Latest().Has(id)
				actortest.Equal(t, "that an id is listed as removed", slices.Contains(revised.Removed, id), lost)
			}
		}
		last := all[len(all)-1].Summary.Revision
		actortest.Equal(t, "the root", last.Root, want.Root())
		actortest.Equal(t, "the signature", last.Signature, signer{}.Sign(last.Statement(settings.Links.Self)))
	}
}

func TestABurstMakesOneRevisionAndAnAskerGetsAllOfIt(t *testing.T) {
	store := storage.InMemory()
	ctx := actortest.New(notary.New(settings, store, signer{}, actortest.Silent), messages.Notary)
	ctx.Tell(messages.Recount{})
	ctx.StepAround(func() {
		for i := range 10 {
			ctx.Tell(commit(store, stored.Record{Event: actortest.Event("alice", 1, i), Status: stored.Served}))
		}
		ctx.Tell(messages.Revise{ReplyTo: messages.Replica})
	})
	ctx.Wait(time.Second, ctx.Finish)
	var got [][3]int
	for _, revised := range revisions(ctx) {
		fresh := 0
		for _, batch := range revised.Fresh {
			fresh += len(batch.JSON)
		}
		got = append(got, [3]int{revised.Summary.Revision.Events, fresh, revised.Asked})
	}
	actortest.Equal(t, "events, fresh ones, and requests answered", got, [][3]int{{0, 0, 0}, {10, 10, 1}})
}
