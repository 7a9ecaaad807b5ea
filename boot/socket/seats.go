package socket

import (
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"graspd/boot/throttle"
	"graspd/messages/limits"
)

// seatWait is a guess, since nobody knows when a seat will come free.
const seatWait = 30 * time.Second

// refusal is the HTTP answer to a websocket that gets no seat.
type refusal struct {
	status int
	reason string
	wait   time.Duration
}

// seats counts connections against the node's limit and each client's.
type seats struct {
	taken, most int
	byNetwork   *throttle.Counts[netip.Prefix]
	arrivals    budget
}

func newSeats(most int) seats {
	return seats{
		most:      most,
		byNetwork: throttle.NewCounts[netip.Prefix](limits.ConnectionsPerAddress),
		arrivals:  newBudget("new websockets", limits.ConnectionBurst, limits.ConnectionsPerMinute),
	}
}

func (seats *seats) take(client throttle.Client) *refusal {
	if client.Exempt {
		return nil
	}
	address := spender{network: client.Network}
	if wait, taken := seats.arrivals.Take(address, 1); !taken {
		return &refusal{http.StatusTooManyRequests, seats.arrivals.refusal(address, wait).String(), wait}
	}
	if seats.taken >= seats.most {
		return &refusal{http.StatusServiceUnavailable, "the node has no room for another websocket; try again later", seatWait}
	}
	if !seats.byNetwork.Take(client.Network) {
		reason := fmt.Sprintf("rate-limited: one address may have at most %d websockets open", limits.ConnectionsPerAddress)
		return &refusal{http.StatusTooManyRequests, reason, seatWait}
	}
	seats.taken++
	return nil
}

func (seats *seats) free(client throttle.Client) {
	if !client.Exempt {
		seats.taken--
		seats.byNetwork.Free(client.Network)
	}
}
