package link

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/stored"
)

// session is one channel's state.
type session struct {
	channel messages.Channel
	// preferred is set if the node with the lower key dialled. When both dial at once, both keep that channel.
	preferred                 bool
	openedAt, heardAt, sentAt time.Time
	// hello is nil until the peer's has come.
	hello      *linkwire.Hello
	summarised bool
	// failures are the actor's from before this channel.
	failures int
	// verified is the peer's last revision, which each sign of life repeats.
	verified stored.SignedRevision
	// calls are this node's open requests, oldest first.
	calls    []call
	lastCall uint64
	// requests are the peer's, not yet begun. summaries wait for the notary.
	requests  []linkwire.Frame
	summaries []awaitedSummary
}

func (a *Actor) opened(ctx actors.Context, opened messages.ChannelOpened) {
	a.dialling = a.dialling && !opened.Dialled
	preferred := opened.Dialled == (bytes.Compare(a.self[:], a.peer.Key[:]) < 0)
	if a.session != nil && a.session.preferred && !preferred {
		a.ports.Channels.Close(opened.Channel)
		a.summarise(ctx, 0) // if the peer has restarted, this is what ends the old channel
		return
	}
	if a.session != nil {
		a.drop(ctx, "another channel took this one's place")
	}
	now := ctx.Now()
	a.session = &session{channel: opened.Channel, preferred: preferred, failures: a.failures, openedAt: now, heardAt: now}
	a.greet(ctx)
}

func (a *Actor) greet(ctx actors.Context) {
	a.send(ctx, 0, linkwire.Hello{Version: linkwire.Version, Signer: a.ports.Signer.Public()})
}

func (a *Actor) send(ctx actors.Context, call uint64, body linkwire.Body) {
	a.session.sentAt = ctx.Now()
	a.ports.Channels.Send(a.session.channel, linkwire.Frame{Call: call, Body: body})
}

// summarise says nothing before the version check, and only that the node is alive before its tree is built.
func (a *Actor) summarise(ctx actors.Context, call uint64) {
	if a.session.hello != nil && a.offer != nil {
		a.send(ctx, call, a.offer.Summary)
	} else {
		a.greet(ctx)
	}
}

func (a *Actor) heard(ctx actors.Context, heard messages.FrameHeard) {
	s, frame := a.session, heard.Frame
	s.heardAt = ctx.Now()
	if fault, faulty := frame.Body.(linkwire.Fault); faulty && frame.Call == 0 {
		// Its summary made sense, but it may refuse every channel the same way.
		a.failures = s.failures
		a.end(ctx, "the peer said "+fault.Error())
		return
	}
	if s.hello == nil {
		a.greeted(ctx, frame.Body)
		return
	}
	switch body := frame.Body.(type) {
	case linkwire.Hello:
	case linkwire.Summary:
		if a.summarised(ctx, body) && frame.Call != 0 {
			a.told(ctx, heard)
		}
	case linkwire.Proof, linkwire.Events, linkwire.Farewells, linkwire.Policy, linkwire.Forks, linkwire.Batch, linkwire.Fault:
		a.told(ctx, heard)
	default:
		a.requested(ctx, frame)
	}
}

func (a *Actor) greeted(ctx actors.Context, body linkwire.Body) {
	switch hello, greets := body.(linkwire.Hello); {
	case !greets:
		a.refuse(ctx, linkwire.Malformed, "the first frame was no hello")
	case hello.Version != linkwire.Version:
		a.refuse(ctx, linkwire.WrongVersion, fmt.Sprintf(
			"the nodes speak versions %d and %d of the link protocol: upgrade the older", linkwire.Version, hello.Version))
	default:
		if a.session.hello = &hello; a.offer != nil {
			a.summarise(ctx, 0)
		}
	}
}

// summarised reports whether the summary is in order.
func (a *Actor) summarised(ctx actors.Context, summary linkwire.Summary) bool {
	s, revision := a.session, summary.Revision
	// Nothing else holds them back from the replica actor's mailbox.
	if !a.summaries.Wait(ctx.Now()).IsZero() {
		a.refuse(ctx, linkwire.Malformed, "summaries come faster than revisions may be signed")
		return false
	}
	a.summaries.Spend(1, ctx.Now())
	repeated := s.summarised && revision == s.verified
	if !repeated && !ed25519.Verify(s.hello.Signer[:], revision.Statement(a.peer.Key), revision.Signature[:]) {
		a.refuse(ctx, linkwire.Malformed, "a revision's signature is wrong")
		return false
	}
	if s.verified = revision; !s.summarised {
		s.summarised, a.failures, a.lastError = true, 0, ""
		a.log.Info("link up", "events", revision.Events)
	}
	ctx.Send(messages.Replica, messages.Summarised{Peer: a.peer.Name, Summary: &summary})
	return true
}

// deadline is when the peer has been silent, or has left a request open, for too long.
func (s *session) deadline() time.Time {
	deadline := s.heardAt.Add(limits.LinkSilence)
	for _, open := range s.calls {
		deadline = actors.Earliest(deadline, open.deadline)
	}
	return deadline
}

func (a *Actor) keepAlive(ctx actors.Context) {
	switch s, now := a.session, ctx.Now(); {
	case actors.Due(s.deadline(), now):
		a.end(ctx, "the peer stopped answering")
	case actors.Due(s.sentAt.Add(signOfLife), now):
		a.summarise(ctx, 0)
	}
}

// refuse ends the channel, and tells the peer why.
func (a *Actor) refuse(ctx actors.Context, code linkwire.Code, detail string) {
	a.send(ctx, 0, linkwire.Fault{Code: code, Detail: detail})
	a.end(ctx, detail)
}

func (a *Actor) end(ctx actors.Context, detail string) {
	wasUp := a.session.summarised
	a.drop(ctx, detail)
	a.failed(ctx, detail, wasUp)
}

// drop tells the replica actor first, so that it asks no more of this channel.
func (a *Actor) drop(ctx actors.Context, detail string) {
	s := a.session
	a.session = nil
	a.ports.Channels.Close(s.channel)
	ctx.Send(messages.Replica, messages.Summarised{Peer: a.peer.Name})
	for _, open := range s.calls {
		ctx.Send(open.ReplyTo, unreachable(open.Ask, detail))
	}
}
