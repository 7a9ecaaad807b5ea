// Package partners makes members of the other private nodes that a private
// node's served announcements name (GRASP-08). It must never touch an entry that
// a person made, nor take a node's being down for its having changed.
package partners

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// recheckInterval is how soon a relay's new key, or its becoming private or public, is noticed.
const recheckInterval = 10 * time.Minute

// Follower keeps the policy's Observed members. Each entry's reason lists the
// relays that gave its key, which is all that has to outlast a restart.
type Follower struct {
	Settings *actors.Settings
	Events   actors.Events
	Log      *slog.Logger
	// Identify asks a relay whether it is private, and for its key.
	Identify func(context.Context, nip34.RelayURL) (key wire.PubKey, private bool, err error)
	Amend    func(context.Context, ...policy.Amendment) error
	// Watch returns a channel that has a value once announcements have changed since the call.
	Watch func() <-chan messages.Message

	relays map[nip34.RelayURL]*relay
}

// relay is what is known of one that is named.
type relay struct {
	// member is the zero Item unless the relay is private.
	member   policy.Item
	askAt    time.Time
	failures int
}

// Run follows until the context ends. On a public node it only clears what a private past has left.
func (follower *Follower) Run(ctx context.Context) {
	for failures := 0; ; {
		changed, wakeAt, err := follower.step(ctx)
		switch {
		case ctx.Err() != nil || (err == nil && changed == nil):
			return
		case err == nil:
			failures = 0
		default:
			follower.Log.Warn("could not work out which nodes are members", "error", err)
			wakeAt, failures = time.Now().Add(follower.backoff(failures)), failures+1
		}
		var due <-chan time.Time
		if !wakeAt.IsZero() {
			due = time.After(time.Until(wakeAt))
		}
		select {
		case <-changed:
		case <-due:
		case <-ctx.Done():
			return
		}
	}
}

func (follower *Follower) step(ctx context.Context) (changed <-chan messages.Message, wakeAt time.Time, err error) {
	rules, err := follower.policy()
	if err != nil {
		return nil, wakeAt, err
	}
	if !rules.Private() {
		return nil, wakeAt, follower.store(ctx)
	}
	if follower.relays == nil {
		follower.relays = remembered(rules)
	}
	changed = follower.Watch()
	named, err := namedRelays(follower.Events, follower.Settings.Site)
	if err != nil {
		return changed, wakeAt, err
	}
	known := follower.relays
	follower.relays = map[nip34.RelayURL]*relay{}
	for url := range named {
		if follower.relays[url] = known[url]; known[url] == nil {
			follower.relays[url] = &relay{}
		}
	}
	// Those who must go do not wait for slow relays to answer.
	if err := follower.store(ctx); err != nil {
		return changed, wakeAt, err
	}
	wakeAt = follower.ask(ctx)
	return changed, wakeAt, follower.store(ctx)
}

func (follower *Follower) policy() (rules *policy.Policy, err error) {
	err = follower.Events.View(func(reader stored.Reader) error {
		rules, err = reader.Policy()
		return err
	})
	return rules, err
}

func remembered(rules *policy.Policy) map[nip34.RelayURL]*relay {
	relays := map[nip34.RelayURL]*relay{}
	for _, entry := range rules.Entries() {
		if entry.List == policy.Members && entry.Source == policy.Observed {
			for url := range strings.FieldsSeq(entry.Reason) {
				relays[nip34.RelayURL(url)] = &relay{member: entry.Item}
			}
		}
	}
	return relays
}

// ask puts the question to the relays that are due, and returns when the next one is.
func (follower *Follower) ask(ctx context.Context) (next time.Time) {
	var asking sync.WaitGroup
	for url, each := range follower.relays {
		if !each.askAt.After(time.Now()) {
			asking.Go(func() { follower.identify(ctx, url, each) })
		}
	}
	asking.Wait()
	for _, each := range follower.relays {
		next = actors.Earliest(next, each.askAt)
	}
	return next
}

func (follower *Follower) identify(ctx context.Context, url nip34.RelayURL, known *relay) {
	key, private, err := follower.Identify(ctx, url)
	if err != nil {
		follower.Log.Debug("could not ask a relay whether it is private", "relay", url, "error", err)
		known.askAt, known.failures = time.Now().Add(follower.backoff(known.failures)), known.failures+1
		return
	}
	if *known = (relay{askAt: time.Now().Add(recheckInterval)}); private {
		known.member = policy.Member(key)
	}
}

func (follower *Follower) backoff(failures int) time.Duration {
	pauses := follower.Settings.Sync
	return actors.Doubled(pauses.Backoff, failures, min(pauses.BackoffCap, recheckInterval))
}

// store makes the policy say what is known.
func (follower *Follower) store(ctx context.Context) error {
	urls := map[policy.Item][]string{}
	for url, each := range follower.relays {
		if each.member != (policy.Item{}) {
			urls[each.member] = append(urls[each.member], string(url))
		}
	}
	var entries []policy.Entry
	for member, list := range urls {
		slices.Sort(list)
		entries = append(entries, policy.Entry{Item: member, Reason: strings.Join(list, " ")})
	}
	rules, err := follower.policy()
	if err != nil {
		return err
	}
	amendments := rules.Replace(policy.Observed, entries, policy.Members)
	for i := range amendments {
		amendments[i].By = "announcements"
	}
	return follower.Amend(ctx, amendments...)
}
