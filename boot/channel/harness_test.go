package channel

import (
	"bytes"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"testing"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/wire"
)

var (
	_ actors.Channels = (*Hub)(nil)
	_ actors.Signer   = (*Identity)(nil)
)

const patience = time.Minute

func identityOf(number int) *Identity {
	secret, _ := wire.ParseSecret(fmt.Sprintf("%064x", number))
	return NewIdentity(secret)
}

func peerOf(number int, address string) linked.Peer {
	return linked.Peer{Name: linked.Name(fmt.Sprint("node", number)), Key: identityOf(number).Key(), Address: address}
}

// end is a listening hub, with what it has told its actors and its log.
type end struct {
	*Hub
	t       *testing.T
	address string
	told    chan messages.Letter

	logging sync.Mutex
	logged  bytes.Buffer
}

func newEnd(t *testing.T, number int, peers ...linked.Peer) *end {
	listener := listen(t)
	e := &end{t: t, address: listener.Addr().String(), told: make(chan messages.Letter, 1000)}
	post := func(to messages.Address, message messages.Message) {
		e.told <- messages.Letter{To: to, Message: message}
	}
	e.Hub = NewHub(identityOf(number), peers, post, slog.New(slog.NewTextHandler(e, nil)))
	e.Listen(listener)
	t.Cleanup(e.Stop)
	return e
}

func (e *end) Write(line []byte) (int, error) {
	e.logging.Lock()
	defer e.logging.Unlock()
	return e.logged.Write(line)
}

func (e *end) lines() string {
	e.logging.Lock()
	defer e.logging.Unlock()
	return e.logged.String()
}

func listen(t *testing.T) net.Listener {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func connect(t *testing.T, address string) net.Conn {
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	_ = conn.SetDeadline(time.Now().Add(patience))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// next is the next message, which must be of this type and for this node's link actor.
func next[T messages.Message](e *end, about int) (message T) {
	e.t.Helper()
	select {
	case letter := <-e.told:
		message, fits := letter.Message.(T)
		if !fits || letter.To != messages.Link(peerOf(about, "").Name) {
			e.t.Fatalf("got %T %.200v, want %T", letter.Message, letter, message)
		}
		return message
	case <-time.After(patience):
		e.t.Fatalf("no %T came", message)
		return message
	}
}

// pair has node 1 dial node 2.
func pair(t *testing.T) (one, two *end, out, in messages.Channel) {
	one, two = newEnd(t, 1), newEnd(t, 2, peerOf(3, ""), peerOf(1, ""))
	one.Dial(peerOf(2, two.address))
	dialled, answered := next[messages.ChannelOpened](one, 2), next[messages.ChannelOpened](two, 1)
	if !dialled.Dialled || answered.Dialled {
		t.Fatalf("opened %+v and %+v", dialled, answered)
	}
	return one, two, dialled.Channel, answered.Channel
}

// byHand opens a channel to node 2 as node 1, with no hub in between.
func byHand(t *testing.T) (opened *stream, two *end, in messages.Channel) {
	two = newEnd(t, 2, peerOf(1, ""))
	opened, err := identityOf(1).greet(connect(t, two.address), peerOf(2, two.address))
	if err != nil {
		t.Fatal(err)
	}
	return opened, two, next[messages.ChannelOpened](two, 1).Channel
}
