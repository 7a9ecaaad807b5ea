// Package link is the actor that keeps the channel to one linked node. It
// answers that node's requests, and carries those of others to it. It must never
// give out what the node does not serve, nor store anything itself.
package link

import (
	"log/slog"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
)

const (
	firstDialPause, longestDialPause = 250 * time.Millisecond, 15 * time.Second
	// signOfLife leaves room to miss two.
	signOfLife = limits.LinkSilence / 3
)

// Ports are what a link actor needs from the world.
type Ports struct {
	Events   actors.Events
	Git      actors.Git
	Channels actors.Channels
	Signer   actors.Signer
	Packs    actors.Packs
}

// Actor is a link actor.
type Actor struct {
	self  linked.Key
	peer  linked.Peer
	ports Ports
	log   *slog.Logger

	// offer is nil until the notary has been heard from. revisions are asked of it and yet to come.
	offer     *messages.Revised
	revisions int
	// session is nil without a channel.
	session  *session
	dialling bool
	// failures counts the dials and channels since the peer last made sense.
	failures  int
	dialAt    time.Time
	lastError string
	received  int64
	// working counts the peer's requests that are being answered, even those of a channel that has ended.
	working         int
	pace, summaries actors.Pace
}

// New makes the actor for one linked node. It dials upon its first message.
func New(self linked.Key, peer linked.Peer, ports Ports, log *slog.Logger) *Actor {
	return &Actor{
		self: self, peer: peer, ports: ports, log: log.With("link", peer.Name),
		pace: actors.Pace{PerSecond: limits.LinkRequestsPerSecond}, summaries: actors.Pace{PerSecond: limits.LinkSummariesPerSecond},
	}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Revised:
		a.revised(ctx, message)
	case messages.ChannelOpened:
		a.opened(ctx, message)
	case messages.DialFailed:
		a.dialling = false
		if a.session == nil {
			a.failed(ctx, message.Detail, false)
		}
	case messages.FrameHeard:
		if !a.on(message.Channel) {
			a.ports.Channels.Close(message.Channel)
			break
		}
		a.received += int64(message.Bytes)
		a.ports.Channels.Grant(message.Channel)
		a.heard(ctx, message)
	case messages.ChannelClosed:
		if a.on(message.Channel) {
			a.end(ctx, message.Detail)
		}
	case messages.Ask:
		a.ask(ctx, message)
	case Answered:
		a.answered(ctx, message)
	}
	if a.offer == nil && a.revisions == 0 {
		a.revise(ctx)
	}
	if a.session != nil {
		a.keepAlive(ctx)
	}
	if a.session != nil {
		ctx.WakeAt(actors.Earliest(a.serve(ctx), a.session.deadline(), a.session.sentAt.Add(signOfLife)))
	} else {
		ctx.WakeAt(a.dial(ctx.Now()))
	}
}

func (a *Actor) on(channel messages.Channel) bool {
	return a.session != nil && a.session.channel == channel
}

// dial returns when to call it again, if it has to wait.
func (a *Actor) dial(now time.Time) time.Time {
	switch {
	case a.dialling || a.peer.Address == "":
	case now.Before(a.dialAt):
		return a.dialAt
	default:
		a.dialling = true
		a.ports.Channels.Dial(a.peer)
	}
	return time.Time{}
}

// failed warns only of news, since a standby may be away for weeks. The first few
// failures are none: the peer may be starting too, or have kept the channel that it dialled.
func (a *Actor) failed(ctx actors.Context, detail string, wasUp bool) {
	const quietFailures = 4
	pause := actors.Doubled(firstDialPause, a.failures, longestDialPause)
	if (wasUp && a.failures == 0) || a.failures == quietFailures || (a.failures > quietFailures && detail != a.lastError && pause < longestDialPause) {
		a.log.Warn("link down", "error", detail)
	} else {
		a.log.Debug("link down", "error", detail)
	}
	a.failures, a.lastError, a.dialAt = a.failures+1, detail, ctx.Now().Add(pause)
}

// Abandon implements actors.Actor. The successor begins with a new channel.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	const detail = "this node failed"
	switch message := message.(type) {
	case messages.ChannelOpened:
		a.ports.Channels.Close(message.Channel)
	case messages.Ask:
		ctx.Send(message.ReplyTo, unreachable(message, detail))
	}
	if a.session != nil {
		a.end(ctx, detail)
	}
}

// Describe implements actors.Describer.
func (a *Actor) Describe(time.Time) messages.Description {
	description := messages.LinkDescription{LastError: a.lastError, ReceivedBytes: a.received}
	switch {
	case a.session != nil && a.session.summarised:
		description.ConnectedAt = a.session.openedAt
	case a.session == nil && !a.dialling && a.peer.Address != "":
		description.NextDialAt = a.dialAt
	}
	return description
}

func unreachable(ask messages.Ask, detail string) messages.Told {
	return messages.Told{Ticket: ask.Ticket, Answer: linkwire.Fault{Code: linkwire.Unreachable, Detail: detail}}
}
