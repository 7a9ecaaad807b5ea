package channel

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"graspd/boot/throttle"
	"graspd/messages/limits"
)

// A refusal is a kind of failed handshake, and what the log says of it.
type refusal string

const (
	refusedKey   refusal = "refused a link from a key that is not in --link-peers"
	refusedKnock refusal = "refused a link from a node that has the wrong key for this one"
	refusedCrowd refusal = "refused a link because too many handshakes are under way"
	refusedAll   refusal = "cannot accept links"
)

// door is a listener, with the budgets of those who have yet to prove a key.
type door struct {
	*Hub
	handshakes *throttle.Counts[struct{}]
	fromEach   *throttle.Counts[netip.Prefix]
	// A refusal is logged if neither its kind nor, so that one cannot drown out the rest, its source has had too many.
	kinds   *throttle.Buckets[refusal]
	sources *throttle.Buckets[source]
}

type source struct {
	refusal refusal
	network netip.Prefix
}

// Listen takes channels from a listener, and closes it when the hub stops.
func (hub *Hub) Listen(listener net.Listener) {
	door := &door{
		Hub:        hub,
		handshakes: throttle.NewCounts[struct{}](limits.LinkHandshakes),
		fromEach:   throttle.NewCounts[netip.Prefix](limits.LinkHandshakesPerAddress),
		kinds:      throttle.NewBuckets[refusal](throttle.Rate{Burst: limits.LinkRefusalLogs, PerMinute: limits.LinkRefusalLogs}, time.Now),
		sources:    throttle.NewBuckets[source](throttle.Rate{Burst: 3, PerMinute: 1}, time.Now),
	}
	context.AfterFunc(hub.running, func() { _ = listener.Close() })
	hub.start(func() { door.accept(listener) })
}

func (door *door) accept(listener net.Listener) {
	const pause = 100 * time.Millisecond // for descriptors to come free
	defer listener.Close()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			door.warn(source{refusal: refusedAll}, "error", err)
			time.Sleep(pause)
			continue
		}
		from := throttle.Identify(conn.RemoteAddr().String(), nil)
		if door.enter(from) {
			door.working.Go(func() { door.admit(conn, from) })
		} else {
			door.warn(source{refusedCrowd, from.Network}, "from", from.Address)
			_ = conn.Close()
		}
	}
}

func (door *door) enter(from throttle.Client) bool {
	if !door.fromEach.Take(from.Network) {
		return false
	}
	entered := door.handshakes.Take(struct{}{})
	if !entered {
		door.fromEach.Free(from.Network)
	}
	return entered
}

func (door *door) admit(conn net.Conn, from throttle.Client) {
	defer door.guard(conn)()
	_ = conn.SetDeadline(time.Now().Add(limits.LinkHandshakeTimeout)) // fails only once closed, and then so does the handshake
	opened, peer, err := door.identity.answer(conn, door.peers)
	door.handshakes.Free(struct{}{})
	door.fromEach.Free(from.Network)
	switch key, unknown := errors.AsType[unknownKey](err); {
	case err == nil:
		door.carry(opened, peer, false)
	case unknown:
		door.warn(source{refusedKey, from.Network}, "from", from.Address, "key", key.Key.String())
	case errors.Is(err, errWrongKey):
		door.warn(source{refusedKnock, from.Network}, "from", from.Address, "own_key", door.identity.Key().String())
	default:
		door.log.Debug("a link's handshake failed", "from", from.Address, "error", err)
	}
}

func (door *door) warn(about source, details ...any) {
	if _, fresh := door.sources.Take(about, 1); fresh {
		if _, fresh = door.kinds.Take(about.refusal, 1); fresh {
			door.log.Warn(string(about.refusal), details...)
		}
	}
}
