package client_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/client"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// bench is one client actor, its socket and its store. Events are just short texts.
type bench struct {
	*actortest.Context
	actors.Events
	t *testing.T

	// pages are the result of every query, as of revision 5.
	pages             []string
	items             []negentropy.Item
	pagesRead         int
	cursors           []*cursor
	readErr, writeErr error

	written []string
	// answer is the last NEG-MSG written.
	answer wire.ReconcileMessage
	// credit is what the socket has given and not had back.
	credit   int64
	isClosed bool
	// judged is what the socket has been told to charge for.
	judged []wire.ID
	// held is what the budget has been told, and reserved each wait for room.
	held     actors.Memory
	reserved []reservation
	// noRoom fails each such wait.
	noRoom bool
}

type reservation struct {
	bytes int64
	begun bool
}

type cursor struct {
	*bench
	left   []string
	closed bool
}

// newBench also checks that every cursor is closed, and no memory is counted, once the socket has ended.
func newBench(t *testing.T, pages ...string) *bench {
	b := &bench{t: t, pages: pages}
	b.Context = actortest.New(client.New(b, b, limits.DefaultEventBytes, actortest.Silent), messages.Address{Role: messages.RoleClient, Key: "1"})
	t.Cleanup(func() {
		b.Tell(messages.Disconnected{})
		b.Finish()
		actortest.Equal(t, "open cursors", b.openCursors(), 0)
		actortest.Equal(t, "memory counted", b.held, actors.Memory{})
		actortest.Equal(t, "retired", b.Retired, true)
		actortest.Equal(t, "the alarm is clear", b.Alarm.IsZero(), true)
	})
	return b
}

func (b *bench) Query([]wire.Filter, time.Time) stored.Cursor {
	b.cursors = append(b.cursors, &cursor{bench: b, left: b.pages})
	return b.cursors[len(b.cursors)-1]
}

func (b *bench) openCursors() (count int) {
	for _, each := range b.cursors {
		if !each.closed {
			count++
		}
	}
	return count
}

func (c *cursor) Revision() stored.Revision { return 5 }
func (c *cursor) Count() (int, error)       { return len(c.left), c.readErr }
func (c *cursor) Close()                    { c.closed = true }

func (c *cursor) Next(int) (events [][]byte, done bool, err error) {
	actortest.Equal(c.t, "the cursor was closed before it was read", c.closed, false)
	if c.pagesRead++; len(c.left) > 0 && c.readErr == nil {
		events, c.left = [][]byte{[]byte(c.left[0])}, c.left[1:]
	}
	return events, len(c.left) == 0, c.readErr
}

func (c *cursor) Items(most int) ([]negentropy.Item, error) {
	actortest.Equal(c.t, "the cursor was closed before it was read", c.closed, false)
	if len(c.items) > most {
		return nil, stored.ErrTooMany
	}
	return c.items, c.readErr
}

func (b *bench) Judged(id wire.ID, _ wire.Verdict) { b.judged = append(b.judged, id) }

func (b *bench) Adjust(change actors.Memory) { b.held = b.held.Plus(change) }

func (b *bench) Reserve(bytes int64, begun bool) bool {
	b.reserved = append(b.reserved, reservation{bytes, begun})
	if !b.noRoom {
		b.held.Reserved += bytes
	}
	return !b.noRoom
}

func (b *bench) Hold(events []*wire.Event) {
	for _, event := range events {
		b.held.Shared += int64(len(event.JSON))
	}
}

func (b *bench) Release(events []*wire.Event) {
	for _, event := range events {
		b.held.Shared -= int64(len(event.JSON))
	}
}

func (b *bench) Grant(credit int64) { b.credit -= credit }
func (b *bench) Close(string)       { b.isClosed = true }

func (b *bench) Write(replies []wire.Reply) error {
	for _, reply := range replies {
		line := string(reply.AppendJSON(nil))
		switch reply := reply.(type) {
		case wire.Match:
			line = fmt.Sprintf("%s:%.8s", reply.ID, reply.JSON)
		case wire.EndOfStored:
			line = string(reply.ID) + ":EOSE"
		case wire.Closed:
			line = fmt.Sprintf("%s:CLOSED-%s", reply.ID, reply.Verdict.Prefix)
		case wire.ReconcileMessage:
			line, b.answer = string(reply.ID)+":MSG", reply
		case wire.ReconcileError:
			line = fmt.Sprintf("%s:ERR-%s", reply.ID, reply.Verdict.Prefix)
		case wire.OK:
			line = "OK"
		}
		b.written = append(b.written, line)
	}
	return b.writeErr
}

func (b *bench) send(requests ...wire.Request) {
	for _, request := range requests {
		b.credit += 3
		b.held.Own += client.RequestBytes(request)
		b.Tell(messages.Frame{Request: request, Credit: 3})
	}
}

// subscribe returns the watch that the feed was asked to follow.
func (b *bench) subscribe(id wire.SubscriptionID) messages.Watch {
	b.send(wire.Subscribe{ID: id, Filters: []wire.Filter{{}}})
	sent := b.Take()
	return sent[len(sent)-1].Message.(messages.Follow).Watch
}

func (b *bench) deliver(watch messages.Watch, revision stored.Revision, kind wire.Kind, text string) {
	b.Tell(messages.Deliver{Revision: revision, Matches: []messages.Match{{Watch: watch, Event: &wire.Event{Kind: kind, JSON: []byte(text)}}}})
}

// wrote lets the socket take everything, and checks what it got and that it has its credit back.
func (b *bench) wrote(want string) {
	b.t.Helper()
	b.Finish()
	actortest.Equal(b.t, "written", strings.Join(b.written, " "), want)
	actortest.Equal(b.t, "credit not given back", b.credit, 0)
	actortest.Equal(b.t, "open cursors", b.openCursors(), 0)
	actortest.Equal(b.t, "replies still counted", b.held.Results+b.held.Reserved+b.held.Shared, 0)
	b.written = nil
}
