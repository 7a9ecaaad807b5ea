package replay

import (
	"fmt"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/history"
	"graspd/sim/recording"
)

// deed is something that a node, real or replayed, decided to do.
type deed struct {
	act
	at time.Time
}

type act struct {
	verb       verb
	identifier nip34.Identifier
	event      wire.ID
	source     nip34.SourceURL
}

type verb string

const (
	held           = verb(recording.Held)
	released       = verb(recording.Released)
	removed        = verb(recording.Removed)
	attempted verb = "attempted"
	fetched   verb = "fetched"
)

func changeDeed(at time.Time, change *recording.Change) deed {
	return deed{at: at, act: act{verb: verb(change.Fate), identifier: change.Identifier, event: change.Event}}
}

func fetchDeed(at time.Time, fetch *messages.Fetch) deed {
	return deed{at: at, act: act{verb: fetched, identifier: fetch.Into.Identifier, source: fetch.Source}}
}

func (s *script) deeds() (deeds []deed) {
	// Changes at the very end lack their commit's beat, so they may lack others of that commit.
	entries := s.Entries
	for len(entries) > 0 && entries[len(entries)-1].Change != nil {
		entries = entries[:len(entries)-1]
	}
	for _, entry := range entries {
		switch {
		case entry.Change != nil:
			deeds = append(deeds, changeDeed(entry.At, entry.Change))
		case entry.Fetch != nil:
			deeds = append(deeds, fetchDeed(entry.At, entry.Fetch))
		case entry.Attempt != nil:
			deeds = append(deeds, deed{at: entry.At, act: act{verb: attempted, identifier: *entry.Attempt}})
		}
	}
	return deeds
}

func (a act) hunting() bool { return a.verb == attempted || a.verb == fetched }

// subject is the event, or else the identifier's hunt.
func (a act) subject() act { return act{identifier: a.identifier, event: a.event} }

func (a act) String() string {
	switch a.verb {
	case attempted:
		return "began an attempt"
	case fetched:
		return fmt.Sprintf("asked %q", a.source)
	default:
		return string(a.verb) + " " + history.EventName(a.event)
	}
}

// side is one node's deeds, in order, and which of them the other node also did.
type side struct {
	deeds   []deed
	matched []bool
}

// match pairs like deeds that are within slack of each other, in order.
func match(recorded, replayed []deed) (node, replay side) {
	node, replay = side{recorded, make([]bool, len(recorded))}, side{replayed, make([]bool, len(replayed))}
	open := map[act][]int{}
	for i, each := range replayed {
		open[each.act] = append(open[each.act], i)
	}
	for i, each := range recorded {
		candidates := open[each.act]
		for len(candidates) > 0 && each.at.Sub(replayed[candidates[0]].at) > slack {
			candidates = candidates[1:]
		}
		if len(candidates) > 0 && replayed[candidates[0]].at.Sub(each.at) <= slack {
			node.matched[i], replay.matched[candidates[0]], candidates = true, true, candidates[1:]
		}
		open[each.act] = candidates
	}
	return node, replay
}

// unmatched leaves out a hold that ended at once. Had the node taken what ended it in
// the same step, it would have stored no hold, and no removal after it.
func (s side) unmatched() (deeds []deed) {
	excused, holds := make([]bool, len(s.deeds)), map[act]int{}
	for i, each := range s.deeds {
		if hold, found := holds[each.subject()]; found && each.at.Sub(s.deeds[hold].at) <= slack {
			excused[hold], excused[i] = true, each.verb == removed
		}
		if delete(holds, each.subject()); each.verb == held && !s.matched[i] {
			holds[each.subject()] = i
		}
	}
	for i, each := range s.deeds {
		if !s.matched[i] && !excused[i] {
			deeds = append(deeds, each)
		}
	}
	return deeds
}
