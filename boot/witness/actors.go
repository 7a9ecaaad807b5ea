package witness

import (
	"time"

	"graspd/actors"
	"graspd/actors/client"
	"graspd/actors/feed"
	"graspd/actors/peer"
	"graspd/actors/release"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// watch wraps inner, which is the actor or another watcher of it.
func (w *Witness) watch(actor, inner actors.Actor) actors.Actor {
	base := watched{Actor: inner, witness: w}
	switch actor := actor.(type) {
	case *client.Actor:
		return &watchedClient{watched: base}
	case *feed.Actor:
		return &watchedFeed{watched: base}
	case *peer.Actor:
		return &watchedPeer{watched: base, peer: actor}
	case *release.Actor:
		return &watchedRelease{watched: base, docket: docket{witness: w}}
	case *repo.Actor:
		return &watchedRepo{watched: base, repo: actor, docket: docket{witness: w}}
	default:
		return &base
	}
}

type watched struct {
	actors.Actor
	witness *Witness
}

func (w *watched) Abandon(ctx actors.Context, message messages.Message) {
	w.witness.Metrics.Restarted(ctx.Self().Role)
	w.Actor.Abandon(ctx, message)
}

type watchedClient struct{ watched }

func (w *watchedClient) Receive(ctx actors.Context, message messages.Message) {
	if frame, isFrame := message.(messages.Frame); isFrame {
		w.witness.Metrics.Requested(frame.Request)
		if malformed, isMalformed := frame.Request.(wire.Malformed); isMalformed {
			w.malformed(malformed.Reply, ctx.Now())
		}
	}
	w.Actor.Receive(ctx, message)
}

func (w *watchedClient) malformed(reply wire.Reply, now time.Time) {
	if refusal, isEvent := reply.(wire.OK); isEvent {
		w.witness.Metrics.Judged(stored.FromUser, refusal.Verdict)
		if id, err := wire.ParseID(refusal.EventID); err == nil {
			w.witness.Memory.malformed(id, refusal.Verdict, now)
		}
	}
}

// watchedFeed counts deliveries where they are sent. Counting them where they
// arrive would have every core contend for one counter.
type watchedFeed struct {
	watched
	deliveries
}

type deliveries struct {
	actors.Context
	count int
}

func (d *deliveries) Send(to messages.Address, message messages.Message) {
	if deliver, isDelivery := message.(messages.Deliver); isDelivery {
		d.count += len(deliver.Matches)
	}
	d.Context.Send(to, message)
}

func (w *watchedFeed) Receive(ctx actors.Context, message messages.Message) {
	w.deliveries = deliveries{Context: ctx}
	w.Actor.Receive(&w.deliveries, message)
	w.witness.Metrics.Delivered.Add(float64(w.count))
}

type watchedPeer struct {
	watched
	peer      *peer.Actor
	lastError string
	// call is the connection that is open, if one is.
	call uint64
	open bool
}

func (w *watchedPeer) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Connected:
		if w.peer.Current(message.Call) {
			w.call, w.open = message.Call, true
		}
	case messages.HungUp:
		if w.peer.Current(message.Call) {
			if w.open = false; !message.Self {
				w.failed(ctx, message.Detail)
			}
		}
	}
	w.Actor.Receive(ctx, message)
	// The actor hangs up by itself on a silent relay, and on one that it no longer needs and so does not describe.
	if w.open && !w.peer.Current(w.call) {
		if w.open = false; w.peer.Describe(ctx.Now()) != nil {
			w.failed(ctx, "it stopped answering")
		}
	}
}

func (w *watchedPeer) failed(ctx actors.Context, detail string) {
	w.lastError = detail
	w.witness.Metrics.PeerFailed(nip34.RelayURL(ctx.Self().Key), ctx.Now())
}

// Describe implements actors.Describer.
func (w *watchedPeer) Describe(now time.Time) messages.Description {
	described, isPeer := w.peer.Describe(now).(messages.PeerDescription)
	if !isPeer {
		return nil
	}
	if described.Failures > 0 {
		described.LastError = w.lastError
	}
	return described
}
