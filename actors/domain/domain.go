// Package domain is the actor that keeps the node polite to one git host. It
// gives identifiers turns within the host's limits and runs their fetches. It
// never learns what they want until their turn has come.
package domain

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Actor is one domain actor.
type Actor struct {
	name     nip34.Domain
	fetcher  actors.Fetcher
	log      *slog.Logger
	throttle *throttle
	// cancels has an entry for each fetch under way.
	cancels map[nip34.Identifier]func()
}

// New makes the actor for a host.
func New(name nip34.Domain, domainLimits actors.DomainLimits, fetcher actors.Fetcher, log *slog.Logger) *Actor {
	return &Actor{
		name: name, fetcher: fetcher, log: log.With("domain", name),
		throttle: newThrottle(domainLimits), cancels: map[nip34.Identifier]func(){},
	}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	if pause, isPause := message.(messages.Pause); isPause {
		a.throttle.pause(pause.Until) // first, so that it outlives another panic
	}
	now := ctx.Now()
	switch message := message.(type) {
	case messages.AskTurn:
		a.throttle.join(message.Identifier)
		a.giveTurns(ctx, now)
		if a.throttle.waits(message.Identifier) {
			a.log.Debug("throttled", "identifier", message.Identifier, "waiting", a.throttle.mailbox.Len())
			ctx.Send(messages.Repo(message.Identifier), messages.Queued{Domain: a.name})
		}
	case messages.Pass:
		if a.cancels[message.Identifier] == nil {
			a.throttle.free(message.Identifier)
		}
	case messages.Withdraw:
		a.throttle.leave(message.Identifier)
		if cancel := a.cancels[message.Identifier]; cancel != nil {
			cancel()
		}
	case messages.Fetch:
		a.start(ctx, message, now)
	case messages.FetchProgress:
		// The first report is only of headers, which must buy a stalling source no time.
		if first := a.throttle.answered(message.Identifier, now); !first {
			ctx.Send(messages.Repo(message.Identifier), message)
		}
	case messages.Fetched:
		a.finish(message, now)
		ctx.Send(messages.Repo(message.Identifier), message)
	case messages.Restarted:
		// The window was lost, so it is taken to be full.
		a.throttle.pause(now.Add(window))
	}
	a.giveTurns(ctx, now)
	ctx.WakeAt(a.throttle.changesAt(now))
	if a.throttle.idle(now) {
		ctx.Retire()
	}
}

func (a *Actor) giveTurns(ctx actors.Context, now time.Time) {
	for identifier, granted := a.throttle.grant(now); granted; identifier, granted = a.throttle.grant(now) {
		ctx.Send(messages.Repo(identifier), messages.Turn{Domain: a.name})
	}
}

func (a *Actor) start(ctx actors.Context, fetch messages.Fetch, now time.Time) {
	identifier := fetch.Into.Identifier
	if a.cancels[identifier] != nil || !a.throttle.holds(identifier) || a.throttle.paused(now) {
		// Since the turn was given, the host has asked for a pause or this actor has restarted.
		if a.cancels[identifier] == nil {
			a.throttle.free(identifier)
		}
		ctx.Send(messages.Repo(identifier), messages.Dismissed{Domain: a.name})
		return
	}
	inbox := ctx.Inbox()
	a.cancels[identifier] = a.fetcher.Start(fetch,
		func() { inbox(messages.FetchProgress{Identifier: identifier, Source: fetch.Source}) },
		func(result messages.FetchResult) {
			inbox(messages.Fetched{Identifier: identifier, Source: fetch.Source, Result: result})
		})
}

func (a *Actor) finish(fetched messages.Fetched, now time.Time) {
	if result := fetched.Result; result.Failure == messages.FetchThrottled {
		pause := min(cmp.Or(max(result.RetryAfter, 0), window), limits.RetryAfter)
		a.log.Debug("the host asked for a pause", "pause", pause)
		a.throttle.pause(now.Add(pause))
	}
	if a.cancels[fetched.Identifier] != nil {
		a.throttle.answered(fetched.Identifier, now)
		a.throttle.free(fetched.Identifier)
		delete(a.cancels, fetched.Identifier)
	}
}

// Abandon implements actors.Actor. Each hunt asks again in its next attempt.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	dismissed := slices.Concat(a.throttle.queue(), slices.Collect(maps.Keys(a.throttle.slots)))
	switch message := message.(type) {
	case messages.AskTurn:
		dismissed = append(dismissed, message.Identifier)
	case messages.Fetch:
		dismissed = append(dismissed, message.Into.Identifier)
	case messages.Fetched:
		dismissed = append(dismissed, message.Identifier)
		a.finish(message, ctx.Now())
	}
	// The successor pauses for a window anyway.
	if a.throttle.paused(ctx.Now().Add(window)) {
		ctx.Send(ctx.Self(), messages.Pause{Until: a.throttle.pausedUntil})
	}
	for _, identifier := range slices.Compact(slices.Sorted(slices.Values(dismissed))) {
		if cancel := a.cancels[identifier]; cancel != nil {
			cancel()
		}
		ctx.Send(messages.Repo(identifier), messages.Dismissed{Domain: a.name})
	}
}
