package peer

import (
	"time"

	"graspd/messages"
)

// Describe implements actors.Describer. A relay with no topics is no longer a peer.
func (a *Actor) Describe(now time.Time) messages.Description {
	if a.topics.empty() {
		return nil
	}
	described := messages.PeerDescription{Self: a.self, Failures: a.failures, Topics: len(a.topics.list)}
	if now.Before(a.quietUntil) {
		described.QuietUntil = a.quietUntil
	}
	s := a.session
	if s == nil || !s.open {
		described.Dialling = s != nil
		return described
	}
	described.ConnectedAt, described.Subscriptions = s.openedAt, len(s.live.subscriptions)
	described.Syncing = s.job != nil || len(a.tasks) > 0 || a.gathered || !a.followAt.IsZero()
	if now.Sub(s.openedAt) >= steady {
		described.Failures = 0
	}
	return described
}

// Current reports whether a call is the connection in use, for those who watch the actor.
func (a *Actor) Current(call uint64) bool { return a.current(call) }
