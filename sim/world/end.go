package world

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/linkwire"
	"graspd/messages/wire"
	"graspd/sim/history"
)

const (
	// readAhead is how many frames an end hands over before one is granted.
	readAhead = 4
	// defaultBytesPerSecond is a link's bandwidth each way.
	defaultBytesPerSecond = 1_000_000
)

// end is one node's side of a channel. As with TCP, frames keep their order and
// none is lost: through a silent partition they wait, until an end gives up.
type end struct {
	*life
	far     *end
	channel messages.Channel

	// incoming are the far end's frames, of which so many have come far enough to be read.
	incoming           []passage
	arrived, ungranted int
	// freeAt is when all that it has sent will have left.
	freeAt time.Time
	// requests are the far end's that are open, which a liar needs in order to fit its lie.
	requests map[uint64]linkwire.Body
}

// passage is a frame on its way or, with no body, the news that its sender has gone.
type passage struct {
	frame linkwire.Frame
	bytes int
}

func (e *end) open(dialled bool) {
	if !e.connected() {
		e.note(history.Connected{Peer: e.far.name(), Up: true})
	}
	e.cluster.channels++
	e.channel, e.requests = e.cluster.channels, map[uint64]linkwire.Body{}
	e.ends[e.channel] = e
	e.report(messages.ChannelOpened{Channel: e.channel, Dialled: dialled})
}

func (e *end) connected() bool {
	return slices.ContainsFunc(e.openEnds(), func(other *end) bool { return other.far.World == e.far.World })
}

func (l *life) openEnds() []*end {
	return slices.SortedFunc(maps.Values(l.ends), func(a, b *end) int { return cmp.Compare(a.channel, b.channel) })
}

func (e *end) report(message messages.Message) { e.node.Send(messages.Link(e.far.name()), message) }

func (e *end) send(frame linkwire.Frame) {
	if isRequest(frame.Body) {
		e.note(history.Requested{Peer: e.far.name(), Request: frame.Body})
	} else {
		var lie string
		if frame.Body, lie = e.falsify(e.requests[frame.Call], verified(frame.Body)); lie != "" {
			e.note(history.Lied{Peer: e.far.name(), Lie: lie})
		}
		delete(e.requests, frame.Call)
	}
	e.carry(passage{frame: frame, bytes: size(frame.Body)})
}

func (e *end) carry(sent passage) {
	now, far := e.kernel.Now(), e.far
	speed := cmp.Or(e.options.BytesPerSecond[far.name()], defaultBytesPerSecond)
	if e.freeAt.Before(now) {
		e.freeAt = now
	}
	e.freeAt = e.freeAt.Add(time.Duration(sent.bytes*1000/speed) * time.Millisecond)
	far.incoming = append(far.incoming, sent)
	far.process.After("network", e.freeAt.Sub(now)+e.latency(), func() {
		far.arrived++
		far.read()
	})
}

// read hands over the frames that can be.
func (e *end) read() {
	for e.ends[e.channel] == e && e.arrived > 0 && e.ungranted < readAhead && e.cutFrom(e.far.World) == Joined {
		next := e.incoming[0]
		e.incoming, e.arrived = e.incoming[1:], e.arrived-1
		switch frame := next.frame; {
		case frame.Body == nil:
			e.close("closed by the peer")
			return
		case isRequest(frame.Body):
			e.requests[frame.Call] = frame.Body
		case frame.Call != 0:
			e.note(history.Delivered{Peer: e.far.name(), Answer: frame.Body})
		}
		e.ungranted++
		e.report(messages.FrameHeard{Channel: e.channel, Frame: next.frame, Bytes: next.bytes})
	}
}

func (e *end) close(detail string) {
	if delete(e.ends, e.channel); !e.connected() {
		e.note(history.Connected{Peer: e.far.name()})
	}
	e.carry(passage{})
	e.process.After("network", 0, func() { e.report(messages.ChannelClosed{Channel: e.channel, Detail: detail}) })
}

func isRequest(body linkwire.Body) bool {
	switch body.(type) {
	case linkwire.GetSummary, linkwire.GetProof, linkwire.GetEvents, linkwire.GetFarewells, linkwire.GetPolicy, linkwire.GetForks, linkwire.GetPack:
		return true
	default:
		return false
	}
}

// verified does the receiving channel's work on events. A simulated one has no real signature.
func verified(body linkwire.Body) linkwire.Body {
	decode := func(sent []linkwire.Event) []linkwire.Event {
		events := slices.Clone(sent)
		for i := range events {
			events[i].Verified, _ = wire.DecodeEvent(events[i].JSON) // nil, if it is no event
		}
		return events
	}
	switch body := body.(type) {
	case linkwire.Events:
		body.Events = decode(body.Events)
		return body
	case linkwire.Farewells:
		body.Events = decode(body.Events)
		return body
	default:
		return body
	}
}

// size counts only what can be long.
func size(body linkwire.Body) int {
	bytes := 100
	switch body := body.(type) {
	case linkwire.Proof:
		bytes += len(body.Proof)
	case linkwire.Batch:
		bytes += len(body.Data)
	case linkwire.Events:
		for _, event := range body.Events {
			bytes += linkwire.EventBytes(event)
		}
	}
	return bytes
}
