package timeline

import (
	"graspd/messages"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/sim/history"
)

func (n *narrator) links(fact history.Fact) {
	var node messages.Address
	switch fact := fact.(type) {
	case history.Connected:
		if fact.Up {
			n.say(node, Remark, "has a channel to %s", fact.Peer)
		} else {
			n.say(node, Trouble, "has no channel to %s", fact.Peer)
		}
	case history.Requested:
		switch request := fact.Request.(type) {
		case linkwire.GetProof:
			if request.From == (merkle.Hash{}) {
				n.say(node, Hunting, "asks %s for a range proof", fact.Peer)
			} else {
				n.say(node, Hunting, "asks %s for a change proof", fact.Peer)
			}
		case linkwire.GetPack:
			if request.Offset == 0 {
				n.say(messages.Repo(request.Repository.Identifier), Hunting, "asks %s for %s", fact.Peer, join(request.Wants, history.ObjectName))
			}
		}
	case history.Delivered:
		for _, sent := range history.EventsIn(fact.Answer) {
			if event := sent.Verified; !n.seen[event.ID] {
				n.seen[event.ID] = true
				n.say(laneOf(event), Arrival, "%s arrives from %s: %s", history.EventName(event.ID), fact.Peer, describe(event))
			}
		}
	case history.Unpacked:
		switch lane := messages.Repo(fact.Into.Identifier); {
		case fact.Failure != "":
			n.say(lane, Trouble, "batch %d of %d fails: %s", fact.Batch, fact.Batches, fact.Failure)
		case fact.Batch < fact.Batches:
			n.say(lane, Waiting, "keeps batch %d of %d", fact.Batch, fact.Batches)
		default:
			n.say(lane, Success, "batch %d of %d brings %s", fact.Batch, fact.Batches, join(fact.Objects, history.ObjectName))
		}
	case history.Turned:
		n.say(node, Remark, "is %s", fact.Conduct)
	case history.Lied:
		n.say(node, Trouble, "lies to %s: %s", fact.Peer, fact.Lie)
	}
}
