package node

import (
	"log/slog"
	"sync"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/actors"
	"graspd/actors/domain"
	"graspd/actors/feed"
	"graspd/actors/peer"
	"graspd/actors/release"
	"graspd/actors/repo"
	"graspd/actors/roster"
	"graspd/messages"
	"graspd/messages/nip34"
)

// dispatcher gives actors their turns.
type dispatcher func(turn func())

func (start dispatcher) Schedule(turn func()) { start(turn) }

// Throughput is how many messages an actor takes before it yields. It is Proto.Actor's default.
func (dispatcher) Throughput() int { return 300 }

// system is shared by the nodes of a process, since making one takes megabytes
// and a simulation starts thousands of nodes. Cells log their own panics, and
// nothing else that Proto.Actor says is news.
var system = sync.OnceValue(func() *actor.ActorSystem {
	return actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.DiscardHandler)
	}))
})

// producer returns nil for the roles that a message cannot start.
func (node *Node) producer(address messages.Address) func() actors.Actor {
	world := &node.world
	switch address.Role {
	case messages.RoleRepo:
		return func() actors.Actor {
			return repo.New(nip34.Identifier(address.Key), &node.settings, world.Events, world.Git, node.standing, node.workingSets, world.Log)
		}
	case messages.RoleDomain:
		name := nip34.Domain(address.Key)
		return func() actors.Actor { return domain.New(name, node.settings.LimitsFor(name), world.Fetcher, world.Log) }
	case messages.RoleRelease:
		return func() actors.Actor { return release.New(&node.settings, world.Events, world.Log) }
	case messages.RoleFeed:
		return func() actors.Actor { return feed.New() }
	case messages.RolePeer:
		return func() actors.Actor {
			return peer.New(nip34.RelayURL(address.Key), &node.settings, world.Events, world.Dialer, node.refusals, world.Log)
		}
	case messages.RoleRoster:
		if world.Dialer != nil {
			return func() actors.Actor { return roster.New(&node.settings, world.Events, world.Log) }
		}
	case messages.RoleNotary, messages.RoleReplica, messages.RoleLink:
		if world.Channels != nil {
			return node.linkProducer(address)
		}
	default:
	}
	return nil
}

// spawn needs the mutex held.
func (node *Node) spawn(address messages.Address, produce func() actors.Actor) {
	if node.stopped.Load() {
		return
	}
	started := &cell{node: node, address: address, produce: produce}
	// The default supervisor gives up after ten panics, which would strand the address.
	props := actor.PropsFromProducer(func() actor.Actor { return started },
		actor.WithGuardian(actor.RestartingSupervisorStrategy()))
	if mailbox := node.world.Mailbox; mailbox != nil {
		props.Configure(actor.WithMailbox(func() actor.Mailbox { return mailbox(address) }))
	} else {
		props.Configure(actor.WithDispatcher(dispatcher(node.world.Go)))
	}
	started.pid = node.root.Spawn(props)
	node.cells[address] = started
}
