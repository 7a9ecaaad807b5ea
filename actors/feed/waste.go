package feed

import (
	"graspd/messages"
	"graspd/messages/limits"
)

// allowance is a token bucket of one client's wasted tests: those of a filter
// that deliver nothing. It fills with each event that the node matches.
type allowance struct {
	tokens, capacity int64
	// filled is the serial of the event up to which it has been filled.
	filled uint64
	// wasted counts the tests of the current event.
	wasted int64
}

func (a *allowance) addFilters(count int) {
	a.capacity += int64(count) * limits.WastedTestsPerFilter
	a.tokens += int64(count) * limits.WastedTestsPerFilter
}

func (a *allowance) removeFilters(count int) {
	a.capacity -= int64(count) * limits.WastedTestsPerFilter
	a.tokens = min(a.tokens, a.capacity)
}

// charge takes the current event's tests, and reports whether they were covered.
func (a *allowance) charge(serial uint64) bool {
	a.tokens = min(a.tokens+int64(serial-a.filled)*limits.WastedTestsPerEvent, a.capacity) - a.wasted
	a.filled = serial
	return a.tokens >= 0
}

func (m *matcher) noteWaste(client *follower) {
	if client.allowance.wasted == 0 {
		m.wasteful = append(m.wasteful, client)
	}
	client.allowance.wasted++
}

// chargeWaste ends an event. It drops the subscriptions of the clients that are
// over their allowance, and returns those clients.
func (m *matcher) chargeWaste() (dropped []messages.Address) {
	var total int64
	for _, client := range m.wasteful {
		total += client.allowance.wasted
	}
	for _, client := range m.wasteful {
		if total > limits.FreeFilterTests && !client.allowance.charge(m.serial) {
			m.removeAll(client.address)
			dropped = append(dropped, client.address)
		}
		client.allowance.wasted = 0
	}
	clear(m.wasteful)
	m.wasteful = m.wasteful[:0]
	return dropped
}
