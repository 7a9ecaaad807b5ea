// Package node runs the actors on Proto.Actor. It starts an actor when a
// message is addressed to it, restarts it after a panic and lets it retire. It
// must never know the actors' rules, nor make a sender wait.
package node

import (
	"log/slog"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/actors"
	"graspd/actors/client"
	"graspd/actors/peer"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
)

// World is everything outside the actors.
type World struct {
	Clock   actors.Clock
	Events  actors.Events
	Git     actors.Git
	Fetcher actors.Fetcher
	// Dialer is nil for a node that is cut off from other relays, as in a replay.
	Dialer actors.Dialer
	// Channels, Signer and Packs are nil for a node that is cut off from linked nodes.
	Channels actors.Channels
	Signer   actors.Signer
	Packs    actors.Packs
	// Go runs slow work off the actors, and their turns unless Mailbox is set. It returns at once.
	Go  func(work func())
	Log *slog.Logger
	// Mailbox, if set, makes each actor's mailbox and so decides when it runs.
	Mailbox func(messages.Address) actor.Mailbox
	// Watch, if set, wraps each actor to see what it receives and sends.
	Watch func(actors.Actor) actors.Actor
}

// Node is a running set of actors. It is safe for concurrent use.
type Node struct {
	settings    actors.Settings
	world       World
	root        *actor.RootContext
	standing    *repo.Standing
	workingSets *repo.WorkingSets
	refusals    *peer.Refusals
	calendar    *calendar
	tickets     atomic.Uint64
	working     sync.WaitGroup

	// mutex makes retiring atomic with sending, so that no message is lost between the two.
	mutex   sync.RWMutex
	cells   map[messages.Address]*cell
	callers map[messages.Address]func(messages.Message)
	stopped atomic.Bool
}

// Start makes a node. Its actors start as messages reach them.
func Start(settings actors.Settings, world World) *Node {
	node := &Node{
		settings:    settings,
		world:       world,
		root:        system().Root,
		standing:    repo.NewStanding(),
		workingSets: repo.NewWorkingSets(),
		refusals:    peer.NewRefusals(),
		cells:       map[messages.Address]*cell{},
		callers:     map[messages.Address]func(messages.Message){},
	}
	node.calendar = newCalendar(world.Clock, func(address messages.Address) { node.Send(address, messages.Settle{Partial: true}) })
	return node
}

// Resume takes up the work that an earlier run left: these identifiers' holds, expiry, syncing and links.
func (node *Node) Resume(identifiers []nip34.Identifier) {
	node.Send(messages.Release, messages.Wake{})
	node.Send(messages.Roster, messages.Recount{})
	for _, peer := range node.settings.Links.Peers {
		node.Send(messages.Link(peer.Name), messages.Wake{})
	}
	for _, identifier := range identifiers {
		node.Send(messages.Repo(identifier), messages.Settle{})
	}
}

// Send queues a message and never blocks. One for a client or caller that has gone is dropped.
func (node *Node) Send(to messages.Address, message messages.Message) {
	if to.Role == messages.RoleCaller {
		node.mutex.RLock()
		receive := node.callers[to]
		node.mutex.RUnlock()
		if receive != nil {
			receive(message)
		}
	} else if target := node.reserve(to); target != nil {
		node.root.Send(target.pid, message)
	}
}

// Connect starts a client actor. Send it each Frame, and finally Disconnected.
func (node *Node) Connect(socket actors.Socket) messages.Address {
	address := node.newAddress(messages.RoleClient)
	// A connection cannot start afresh, so after a panic the same actor winds it down.
	connection := client.New(socket, node.world.Events, node.settings.MaxEventBytes, node.world.Log)
	node.mutex.Lock()
	defer node.mutex.Unlock()
	node.spawn(address, func() actors.Actor { return connection })
	return address
}

// Listen gives a caller an address for answers, until stop. Receive must not block.
func (node *Node) Listen(receive func(messages.Message)) (address messages.Address, stop func()) {
	address = node.newAddress(messages.RoleCaller)
	node.mutex.Lock()
	defer node.mutex.Unlock()
	node.callers[address] = receive
	return address, func() {
		node.mutex.Lock()
		defer node.mutex.Unlock()
		delete(node.callers, address)
	}
}

// Stop delivers no more messages, and waits for slow work that is under way.
// Nothing needs flushing: whatever was acknowledged is already on disk.
func (node *Node) Stop() {
	node.mutex.Lock()
	node.stopped.Store(true)
	for _, running := range node.cells {
		node.root.Stop(running.pid)
	}
	clear(node.cells)
	node.calendar.clear()
	node.mutex.Unlock()
	node.working.Wait()
}

func (node *Node) newAddress(role messages.Role) messages.Address {
	return messages.Address{Role: role, Key: strconv.FormatUint(node.tickets.Add(1), 10)}
}

// reserve finds or starts an actor, and keeps it from retiring before one more message.
func (node *Node) reserve(address messages.Address) *cell {
	node.mutex.RLock()
	target := node.cells[address]
	if target != nil {
		target.pending.Add(1)
	}
	node.mutex.RUnlock()
	if target != nil {
		return target
	}
	produce := node.producer(address)
	if produce == nil {
		return nil
	}
	node.mutex.Lock()
	defer node.mutex.Unlock()
	if node.cells[address] == nil {
		node.spawn(address, produce)
	}
	if target = node.cells[address]; target != nil {
		target.pending.Add(1)
	}
	return target
}
