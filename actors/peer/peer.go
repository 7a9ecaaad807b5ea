// Package peer is the actor for one other relay. It keeps a connection,
// follows its topics live, and fills in their history. It trusts nothing that
// the relay says: events pass the same admission as anyone's, and every wait
// has a deadline, so a bad relay can delay only itself.
package peer

import (
	"log/slog"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
)

const (
	// debounce gathers a burst of new topics into one change of subscriptions. It grows by as
	// much for every topicsPerDebounce, up to longestDebounce: with many, some are always new.
	debounce          = 100 * time.Millisecond
	topicsPerDebounce = 250
	longestDebounce   = time.Second
	// throttledPause outlasts the one-minute windows that relays count in.
	throttledPause = 65 * time.Second
	// steady is how long a connection must last to forgive earlier failures.
	steady = time.Minute
)

// Actor is one peer actor.
type Actor struct {
	relay    nip34.RelayURL
	settings *actors.Settings
	events   actors.Events
	dialer   actors.Dialer
	refusals *Refusals
	log      *slog.Logger

	topics topics
	// followAt is when to act on a change of topics, and gathered is set from then until their history is planned.
	followAt time.Time
	gathered bool
	// tasks are the history still to fetch. They outlast a connection, so that
	// a round gets to its end on a relay that keeps hanging up.
	tasks     []task
	downloads downloads

	// session is nil between connections.
	session *session
	// failures counts connections that failed in a row.
	failures int
	// fatalOpens counts those in a row that ended on an unanswered NEG-OPEN, and
	// pageUntil is when to risk another.
	fatalOpens int
	pageUntil  time.Time
	// quietUntil is when the node may next dial or send anything.
	quietUntil time.Time
	// self is set if the relay is this node under another name.
	self bool
}

// New makes the actor for a relay.
func New(
	relay nip34.RelayURL, settings *actors.Settings,
	events actors.Events, dialer actors.Dialer, refusals *Refusals, log *slog.Logger,
) *Actor {
	return &Actor{relay: relay, settings: settings, events: events, dialer: dialer, refusals: refusals, log: log.With("peer", relay)}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	now := ctx.Now()
	switch message := message.(type) {
	case messages.Assign:
		if a.topics.add(message.Topics) {
			a.gather(now)
		}
	case messages.Reassign:
		if a.topics.replace(message.Topics) {
			a.gather(now)
		}
	case messages.Connected:
		if a.current(message.Call) {
			a.connected(message.Info, now)
		}
	case messages.Heard:
		if a.current(message.Call) {
			a.heard(ctx, message, now)
		}
	case messages.HungUp:
		if a.current(message.Call) {
			a.hungUp(message, now)
		}
	case messages.Judged:
		a.judged(ctx, message, now)
	case Listed:
		a.listed(message)
	case Sifted:
		a.sifted(message, now)
	case messages.Restarted:
		a.quietUntil = now.Add(a.settings.Sync.Backoff)
		ctx.Send(messages.Roster, messages.Recount{})
	}
	ctx.WakeAt(a.proceed(ctx, now))
}

// proceed does whatever is due, and returns when something next will be.
func (a *Actor) proceed(ctx actors.Context, now time.Time) (wakeAt time.Time) {
	if a.topics.empty() || a.self {
		a.hangUp()
		a.followAt, a.tasks, a.downloads.awaited = time.Time{}, nil, nil
		if a.topics.empty() && now.Before(a.quietUntil) {
			return a.quietUntil // so that being dropped and listed again is no way round the backoff
		}
		if a.topics.empty() {
			ctx.Retire()
		}
		return time.Time{}
	}
	if a.session != nil && a.session.open {
		a.converse(ctx, now)
	}
	if a.session == nil && !now.Before(a.quietUntil) {
		call := ctx.Ticket()
		a.session = &session{call: call, upstream: a.dialer.Dial(a.relay, call, ctx.Inbox())}
	}
	return a.wakeAt(now)
}

func (a *Actor) wakeAt(now time.Time) (next time.Time) {
	moments := []time.Time{a.quietUntil}
	if s := a.session; s != nil && s.open {
		moments = append(moments, a.followAt, a.downloads.recheckAt, s.roundAt, s.gapAt, s.signInBy, s.live.retryAt, s.junk.releaseAt)
		for _, each := range s.live.subscriptions {
			moments = append(moments, each.answerBy, each.closeAt)
		}
		if s.job != nil {
			moments = append(moments, s.job.answerBy)
		} else if a.nextTask(now) < 0 {
			// Otherwise a task's time changes nothing, and there are more tasks the more topics there are.
			for _, waiting := range a.tasks {
				moments = append(moments, waiting.notBefore)
			}
		}
	}
	// What is overdue is waiting for something else, which has a message or a moment of its own.
	for _, moment := range moments {
		if moment.After(now) {
			next = actors.Earliest(next, moment)
		}
	}
	return next
}

func (a *Actor) gather(now time.Time) {
	pause := min(debounce*time.Duration(1+len(a.topics.list)/topicsPerDebounce), longestDebounce)
	a.followAt = actors.Earliest(a.followAt, now.Add(pause))
}

func (a *Actor) backoff(failures int) time.Duration {
	return actors.Doubled(a.settings.Sync.Backoff, failures, a.settings.Sync.BackoffCap)
}

// Abandon implements actors.Actor. The successor asks the roster for its topics.
func (a *Actor) Abandon(actors.Context, messages.Message) { a.hangUp() }
