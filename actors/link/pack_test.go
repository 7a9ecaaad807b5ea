package link_test

import (
	"fmt"
	"testing"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// disk has every object in every repository. Its batches spell what they are of.
type disk struct {
	actors.Git
	actors.Packs
}

func (*disk) Objects(_ nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	types := map[nip34.ObjectID]nip34.ObjectType{}
	for _, id := range ids {
		types[id] = nip34.Commit
	}
	return types, nil
}

func (*disk) Give(from nip34.Repository, request linkwire.GetPack) (linkwire.Batch, error) {
	return batchOf(from, request.Wants...), nil
}

func batchOf(from nip34.Repository, objects ...nip34.ObjectID) linkwire.Batch {
	return linkwire.Batch{Data: fmt.Append(nil, from, objects)}
}

var tool = nip34.Repository{Owner: actortest.Key("alice"), Identifier: "tool"}

func commitOf(number int) nip34.ObjectID { return nip34.ObjectID(fmt.Sprintf("%040x", number+1)) }

func (b *bench) put(event *wire.Event, status stored.Status, hosted bool) {
	record := stored.Record{Event: event, Status: status, Hosted: hosted}
	b.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.Put(record) }})
}

// hostTool serves a repository, whose states have signed so many commits.
func (b *bench) hostTool(signed int) {
	b.put(actortest.Event("alice", wire.KindAnnouncement, 0, "d|tool"), stored.Served, true)
	for number := range signed {
		b.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.MarkSigned("tool", []nip34.ObjectID{commitOf(number)}) }})
	}
}

func naming(kind wire.Kind, repository nip34.Repository, commit nip34.ObjectID) *wire.Event {
	return actortest.Event("bob", kind, 0, "a|"+repository.Address().String(), "c|"+string(commit))
}

func TestAPackHasOnlyWhatServedEventsOfItsIdentifierName(t *testing.T) {
	b := connected()
	b.hostTool(1)
	b.put(naming(wire.KindPullRequest, tool, commitOf(1)), stored.Served, false)
	b.put(naming(wire.KindPullRequest, tool, commitOf(2)), stored.Held, false)
	b.put(naming(wire.KindPullRequest, nip34.Repository{Owner: tool.Owner, Identifier: "other"}, commitOf(3)), stored.Served, false)
	b.put(naming(1, tool, commitOf(4)), stored.Served, false)
	ask := func(from nip34.Repository, wants ...nip34.ObjectID) linkwire.Body {
		return b.answer(linkwire.GetPack{Repository: from, Wants: wants})
	}
	actortest.Equal[linkwire.Body](t, "the named", ask(tool, commitOf(0), commitOf(1)), batchOf(tool, commitOf(0), commitOf(1)))
	for number := 2; number <= 5; number++ {
		actortest.Equal[linkwire.Body](t, "with one that is not", ask(tool, commitOf(number), commitOf(0)), batchOf(tool, commitOf(0)))
	}
	actortest.Equal[linkwire.Body](t, "for another owner", ask(nip34.Repository{Identifier: "tool"}, commitOf(0)), batchOf(tool, commitOf(0)))
	b.put(actortest.Event("alice", wire.KindAnnouncement, 0, "d|tool"), stored.Withheld, true)
	actortest.Equal(t, "once it is banned", code(ask(tool, commitOf(0))), linkwire.NotServed)
}
