package socket

import (
	"bytes"
	"io"
	"log/slog"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/client"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// storedEventBytes is the size of each event that a relay has.
const storedEventBytes = 32 * limits.KiB

// relay is a rig with real client actors, over a store that has as many events as a filter's limit.
type relay struct {
	*rig
	actors.Events

	mutex     sync.Mutex
	mailboxes map[messages.Address]chan messages.Message
	// mostHeld is the most that was counted, apart from shared events, when a page was read.
	mostHeld int64
}

// newRelay takes zero for the default budget.
func newRelay(t *testing.T, memoryBytes int64) *relay {
	relay := &relay{rig: newRig(t), mailboxes: map[messages.Address]chan messages.Message{}}
	terms := relay.server.terms
	terms.MaxEventBytes, terms.MemoryBytes = limits.DefaultEventBytes, memoryBytes
	relay.server = NewServer(relay, terms, slog.New(slog.DiscardHandler))
	t.Cleanup(func() {
		relay.server.Shutdown()
		synctest.Wait()
		use := relay.server.MemoryUse()
		actortest.Equal(t, "counted at the end", use.Held, actors.Memory{})
		actortest.Equal(t, "waiting at the end", use.Waiting, 0)
		actortest.Equal(t, "left at the end", len(relay.server.memory.networks)+relay.server.memory.stalled.Len(), 0)
	})
	return relay
}

func (relay *relay) Connect(socket actors.Socket) messages.Address {
	relay.mutex.Lock()
	defer relay.mutex.Unlock()
	address := messages.Address{Role: messages.RoleClient, Key: strconv.Itoa(len(relay.mailboxes))}
	mailbox := make(chan messages.Message, 256)
	relay.mailboxes[address] = mailbox
	go runActor(actortest.New(client.New(socket, relay, limits.DefaultEventBytes, actortest.Silent), address), mailbox)
	relay.sockets <- socket
	return address
}

// runActor goes on until its socket has ended and its slow work is done.
func runActor(ctx *actortest.Context, mailbox chan messages.Message) {
	outcomes := make(chan messages.Message)
	for connected, working := true, 0; connected || working > 0; {
		select {
		case message := <-mailbox:
			_, disconnected := message.(messages.Disconnected)
			connected = connected && !disconnected
			ctx.Tell(message)
		case outcome := <-outcomes:
			working--
			ctx.Tell(outcome)
		}
		for _, work := range ctx.Work {
			working++
			go func() { outcomes <- work() }()
		}
		ctx.Work = nil
	}
}

func (relay *relay) Send(to messages.Address, message messages.Message) {
	relay.mutex.Lock()
	mailbox := relay.mailboxes[to]
	relay.mutex.Unlock()
	mailbox <- message
}

func (relay *relay) Query(filters []wire.Filter, _ time.Time) stored.Cursor {
	return &cursor{relay: relay, left: *filters[0].Limit}
}

type cursor struct {
	stored.Cursor
	relay *relay
	left  int
}

var storedEvent = bytes.Repeat([]byte("1"), storedEventBytes)

func (*cursor) Revision() stored.Revision { return 0 }
func (*cursor) Close()                    {}

func (cursor *cursor) Next(pageBytes int) (events [][]byte, done bool, err error) {
	held := cursor.relay.server.MemoryUse().Held
	cursor.relay.mutex.Lock()
	defer cursor.relay.mutex.Unlock()
	cursor.relay.mostHeld = max(cursor.relay.mostHeld, held.Own+held.Results+held.Reserved)
	for ; cursor.left > 0 && len(events)*storedEventBytes < pageBytes; cursor.left-- {
		events = append(events, storedEvent)
	}
	return events, cursor.left == 0, nil
}

// ask connects from an address, and subscribes to so many stored events.
func (relay *relay) ask(address string, events int, filter wire.Filter) *peer {
	filter.Limit = &events
	peer := relay.open(address)
	peer.send(encode(ws.NewTextFrame(wire.Subscribe{ID: "s", Filters: []wire.Filter{filter}}.AppendJSON(nil))))
	synctest.Wait()
	return peer
}

func (relay *relay) open(address string) *peer {
	relay.Helper()
	peer, refused := relay.upgrade(address)
	if refused != nil {
		relay.Fatalf("refused: %d %s", refused.Code, refused.Body)
	}
	return peer
}

// readResult counts the events before EOSE, pausing after each. It returns -1 if the connection ends first.
func (peer *peer) readResult(pause time.Duration) (events int) {
	for {
		header, err := ws.ReadHeader(peer.stream)
		if err != nil || header.OpCode != ws.OpText {
			return -1
		}
		if _, err := io.CopyN(io.Discard, peer.stream, header.Length); err != nil {
			return -1
		}
		if header.Length == int64(len(`["EOSE","s"]`)) {
			return events
		}
		events++
		time.Sleep(pause)
	}
}

func (peer *peer) ending() *ending {
	select {
	case <-peer.socket.(*visit).ended:
		return peer.socket.(*visit).why
	default:
		return nil
	}
}
