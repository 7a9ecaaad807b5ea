// Package channel carries frames between linked nodes, over TCP and Noise. It
// must never tell a stranger anything, block an actor, or act on what a frame says.
package channel

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
)

// Hub is a node's channels. It implements actors.Channels.
type Hub struct {
	identity *Identity
	peers    []linked.Peer
	post     func(messages.Address, messages.Message)
	log      *slog.Logger

	running context.Context
	cancel  context.CancelFunc
	working sync.WaitGroup

	mutex    sync.Mutex
	last     messages.Channel
	channels map[messages.Channel]*channel
}

// NewHub makes a hub that reports to the link actors by post, which must not block.
func NewHub(identity *Identity, peers []linked.Peer, post func(messages.Address, messages.Message), log *slog.Logger) *Hub {
	hub := &Hub{identity: identity, peers: peers, post: post, log: log, channels: map[messages.Channel]*channel{}}
	hub.running, hub.cancel = context.WithCancel(context.Background())
	return hub
}

// Stop closes every connection and listener, and returns when nothing is left running.
func (hub *Hub) Stop() {
	hub.mutex.Lock()
	hub.cancel()
	hub.mutex.Unlock()
	hub.working.Wait()
}

// start does nothing once the hub has stopped.
func (hub *Hub) start(work func()) {
	hub.mutex.Lock()
	defer hub.mutex.Unlock()
	if hub.running.Err() == nil {
		hub.working.Go(work)
	}
}

// guard has a connection closed when the hub stops, or else by release.
func (hub *Hub) guard(conn net.Conn) (release func()) {
	forget := context.AfterFunc(hub.running, func() { _ = conn.Close() })
	return func() { forget(); _ = conn.Close() }
}

// Dial implements actors.Channels. The address is the operator's own choice, so it may be private.
func (hub *Hub) Dial(peer linked.Peer) {
	hub.start(func() {
		if err := hub.dial(peer); err != nil && hub.running.Err() == nil {
			hub.post(messages.Link(peer.Name), messages.DialFailed{Detail: err.Error()})
		}
	})
}

func (hub *Hub) dial(peer linked.Peer) error {
	deadline := time.Now().Add(limits.LinkHandshakeTimeout)
	conn, err := (&net.Dialer{Deadline: deadline}).DialContext(hub.running, "tcp", peer.Address)
	if err != nil {
		return errors.New(err.Error() + "; check that it is running, with --link-listen on that address")
	}
	defer hub.guard(conn)()
	_ = conn.SetDeadline(deadline) // fails only once closed, and then so does the handshake
	opened, err := hub.identity.greet(conn, peer)
	if err == nil {
		hub.carry(opened, peer.Name, true)
	}
	return err
}

// carry returns when the channel has ended.
func (hub *Hub) carry(opened *stream, peer linked.Name, dialled bool) {
	_ = opened.conn.SetDeadline(time.Time{}) // the link actor times its peer from here on
	tell := func(message messages.Message) { hub.post(messages.Link(peer), message) }
	hub.mutex.Lock()
	hub.last++
	carried := newChannel(hub.last, opened, tell)
	hub.channels[carried.number] = carried
	hub.mutex.Unlock()

	tell(messages.ChannelOpened{Channel: carried.number, Dialled: dialled})
	reason := carried.run(hub.running)

	hub.mutex.Lock()
	delete(hub.channels, carried.number)
	hub.mutex.Unlock()
	tell(messages.ChannelClosed{Channel: carried.number, Detail: reason.Error()})
}

func (hub *Hub) find(number messages.Channel) *channel {
	hub.mutex.Lock()
	defer hub.mutex.Unlock()
	return hub.channels[number]
}

// Send implements actors.Channels.
func (hub *Hub) Send(number messages.Channel, frame linkwire.Frame) {
	if found := hub.find(number); found != nil {
		found.send(frame)
	}
}

// Grant implements actors.Channels.
func (hub *Hub) Grant(number messages.Channel) {
	if found := hub.find(number); found != nil {
		found.grant()
	}
}

// Close implements actors.Channels.
func (hub *Hub) Close(number messages.Channel) {
	if found := hub.find(number); found != nil {
		found.end(errClosed)
	}
}
