package replay

import (
	"slices"
	"time"

	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
	"graspd/sim/recording"
)

type counted struct {
	at time.Time
	*recording.Counted
}

func isLive(rule recording.Rule) bool { return rule.Source != policy.Configured }

// afterEarlierWrites is for a batch, which can begin at the very time that the one before it ends.
func afterEarlierWrites(beganAt time.Time) time.Time { return beganAt.Add(time.Nanosecond) }

func (r *run) amend(rules []recording.Rule) {
	var amend messages.Amend
	for _, rule := range rules {
		amend.Amendments = append(amend.Amendments, rule.Amendment())
	}
	r.world.Send(messages.Release, amend)
}

func (r *run) purge(purge *recording.Purge) {
	r.world.Purge(messages.Purge{Repository: purge.Repository, Event: purge.Event, OfBannedKey: purge.OfBannedKey})
	// The node has banned the event too, which a replay that lacks it would not.
	if purge.Repository == (nip34.Repository{}) && !purge.OfBannedKey {
		ban := policy.BannedEvent(purge.Event)
		r.amend([]recording.Rule{{List: ban.List, Subject: ban.Subject, Source: policy.Live}})
	}
}

// recount gives a step the counts that the node's had, since a replay has only some of its repositories.
func (r *run) recount(identifier nip34.Identifier, loaded repo.Loaded) repo.Loaded {
	if len(loaded.Owned) == 0 {
		return loaded
	}
	counts, now := r.script.counts[identifier], r.world.Now()
	next, _ := slices.BinarySearchFunc(counts, now, func(each counted, now time.Time) int { return each.at.Compare(now) })
	if next == len(counts) || counts[next].at.Sub(now) > slack {
		return loaded
	}
	loaded.Hosted, loaded.Owned = counts[next].Hosted, map[wire.PubKey]int{}
	for _, each := range counts[next].Owners {
		loaded.Owned[each.Owner] = each.Hosted
	}
	return loaded
}

// ruled reports whether the operator had a say that can depend on when an event comes.
func (s *script) ruled() bool {
	return len(s.counts) > 0 || slices.ContainsFunc(s.cues, func(each cue) bool {
		return each.purge != nil || slices.ContainsFunc(each.amended, isLive)
	})
}
