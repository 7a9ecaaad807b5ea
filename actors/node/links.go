package node

import (
	"graspd/actors"
	"graspd/actors/link"
	"graspd/actors/notary"
	"graspd/actors/replica"
	"graspd/messages"
)

// linkProducer returns nil for a peer that the settings do not name.
func (node *Node) linkProducer(address messages.Address) func() actors.Actor {
	settings, world := &node.settings, &node.world
	switch address {
	case messages.Notary:
		return func() actors.Actor { return notary.New(settings, world.Events, world.Signer, world.Log) }
	case messages.Replica:
		ports := replica.Ports{Events: world.Events, Git: world.Git, Packs: world.Packs}
		return func() actors.Actor { return replica.New(settings, ports, world.Log) }
	}
	ports := link.Ports{Events: world.Events, Git: world.Git, Channels: world.Channels, Signer: world.Signer, Packs: world.Packs}
	for _, peer := range settings.Links.Peers {
		if messages.Link(peer.Name) == address {
			return func() actors.Actor { return link.New(settings.Links.Self, peer, ports, world.Log) }
		}
	}
	return nil
}
