package socket

import "graspd/actors"

// Counts returns how many websockets are open, and how many have been turned away for want of room.
func (server *Server) Counts() (open, refused int) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	return len(server.open), server.refused
}

// MemoryUse is how the websockets stand against their budget.
type MemoryUse struct {
	Held        actors.Memory
	BudgetBytes int64
	// Waiting counts the queries and large messages that wait for room.
	Waiting int64
	// ClosedStalled and ClosedLargest count the websockets closed to free memory, by why they were chosen.
	ClosedStalled, ClosedLargest int64
}

// MemoryUse reads the figures of the memory budget.
func (server *Server) MemoryUse() MemoryUse {
	budget := server.memory
	return MemoryUse{
		Held: budget.held(), BudgetBytes: budget.limit, Waiting: budget.waiting.Load(),
		ClosedStalled: budget.closedStalled.Load(), ClosedLargest: budget.closedLargest.Load(),
	}
}
