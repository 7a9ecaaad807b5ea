package replica

import (
	"slices"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// disk is one repository. Its packs have one byte for each batch.
type disk struct {
	actors.Git
	objects   []nip34.ObjectID
	brokenOff linkwire.GetPack
}

func (d *disk) RefsAmong(nip34.Repository, []wire.ID) (nip34.Refs, bool, error) {
	return nip34.Refs{}, true, nil
}

func (d *disk) Objects(nip34.Repository, []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	types := map[nip34.ObjectID]nip34.ObjectType{}
	for _, id := range d.objects {
		types[id] = "commit"
	}
	return types, nil
}

func (d *disk) Give(nip34.Repository, linkwire.GetPack) (linkwire.Batch, error) {
	panic("the replica actor gives nothing")
}

func (d *disk) Begin(into nip34.Repository, wants []nip34.ObjectID) (linkwire.GetPack, error) {
	if d.brokenOff.Offset > 0 {
		return d.brokenOff, nil
	}
	return linkwire.GetPack{Repository: into, Wants: wants}, nil
}

func (d *disk) Take(request linkwire.GetPack, batch linkwire.Batch) (linkwire.GetPack, bool, error) {
	if request.Resume, request.Offset = batch.Pack, request.Offset+1; request.Offset < batch.Pack.Bytes {
		d.brokenOff = request
		return request, false, nil
	}
	d.objects = append(d.objects, request.Wants...)
	return linkwire.GetPack{}, true, d.Drop(request.Repository)
}

func (d *disk) Drop(nip34.Repository) error {
	d.brokenOff = linkwire.GetPack{}
	return nil
}

// gives has a peer serve one object, in a pack of so many batches.
func (peer *farNode) gives(object nip34.ObjectID, batches int64) {
	var asked linkwire.GetPack
	peer.ignores = func(request linkwire.Body) bool {
		asked, _ = request.(linkwire.GetPack)
		return asked.Offset > 0 && slices.Contains(asked.Wants, object)
	}
	peer.tamper = func(answer linkwire.Body) linkwire.Body {
		switch {
		case answer != nil:
			return answer
		case slices.Contains(asked.Wants, object):
			return linkwire.Batch{Pack: linkwire.Pack{Bytes: batches}}
		default:
			return linkwire.Fault{Code: linkwire.NotServed}
		}
	}
}

func TestAContributorsEndlessPackGivesWayToAMaintainers(t *testing.T) {
	b, idler := withIdler(t, linked.Contributor)
	here, tool := &disk{}, nip34.Repository{Identifier: "tool"}
	b.Actor.(*Actor).ports.Git, b.Actor.(*Actor).ports.Packs = here, here
	b.judge = func(messages.Submit) wire.Verdict { return wire.Held }
	missing := messages.Missing{Identifier: tool.Identifier}
	offer := func(name linked.Name, object nip34.ObjectID) {
		event := ids(string(object), 1)
		b.change(name, event, nil)
		b.run(0)
		missing.Needs = append(slices.Clone(missing.Needs), messages.Need{Event: event[0], Into: tool, Objects: []nip34.ObjectID{object}})
		b.Tell(missing)
		for range 10 {
			b.Finish()
			b.run(0)
		}
	}
	idler.gives("proposed", 1000)
	offer("idler", "proposed")
	actortest.Equal(t, "batches of the contributor's", here.brokenOff.Offset, 1)
	b.peers["honest"].gives("pushed", 1)
	offer("honest", "pushed")
	actortest.Equal(t, "objects", here.objects, []nip34.ObjectID{"pushed"})

	// The contributor has its turn again, once its request has ended.
	for ticket := range b.Actor.(*Actor).calls {
		b.Tell(messages.Told{Ticket: ticket, Answer: linkwire.Batch{Pack: linkwire.Pack{Bytes: 1000}}})
	}
	idler.gives("proposed", 1)
	for range 10 {
		b.Finish()
		b.run(time.Second)
	}
	actortest.Equal(t, "objects", here.objects, []nip34.ObjectID{"pushed", "proposed"})
}
