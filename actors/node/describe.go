package node

import (
	"graspd/messages"
)

// Describe says how an actor stands, or returns nil if it is not running. It
// is no message, so it neither starts an actor nor keeps one alive, and a full
// mailbox does not delay it. An actor must not call it.
func (node *Node) Describe(address messages.Address) messages.Description {
	node.mutex.RLock()
	running := node.cells[address]
	node.mutex.RUnlock()
	if running == nil {
		return nil
	}
	running.turn.Lock()
	defer running.turn.Unlock()
	if running.describer == nil {
		return nil
	}
	return running.describer.Describe(running.Now())
}

// Running lists the actors of one role, in no order.
func (node *Node) Running(role messages.Role) (addresses []messages.Address) {
	node.mutex.RLock()
	defer node.mutex.RUnlock()
	for address := range node.cells {
		if address.Role == role {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// Load counts the running actors of one role, and the messages that have been
// sent to them, or promised by slow work, and not yet received.
type Load struct{ Actors, Pending int }

// Loads has an entry for each role with a running actor.
func (node *Node) Loads() map[messages.Role]Load {
	node.mutex.RLock()
	defer node.mutex.RUnlock()
	loads := map[messages.Role]Load{}
	for address, running := range node.cells {
		load := loads[address.Role]
		loads[address.Role] = Load{Actors: load.Actors + 1, Pending: load.Pending + int(running.pending.Load())}
	}
	return loads
}
