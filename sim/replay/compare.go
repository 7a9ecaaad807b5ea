package replay

import (
	"fmt"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/sim/history"
	"graspd/sim/recording"
)

// compare adds a stretch's first difference for each event and each hunt, and counts the deeds that are the same.
func (result *Result) compare(script *script, run *run, same map[verb]int) {
	blind := newBlindSpots(script, run.doubts)
	result.Notes = append(result.Notes, blind.notes(result.clock)...)
	node, replay := match(script.deeds(), run.deeds)
	for i, each := range node.deeds {
		if node.matched[i] && !blind.hide(each) {
			same[each.verb]++
		}
	}
	type difference struct {
		deed
		who, other string
	}
	var differences []difference
	for _, each := range node.unmatched() {
		differences = append(differences, difference{each, "the node", "the replay"})
	}
	lastAt := script.lastMentions()
	for _, each := range replay.unmatched() {
		// The node may have stopped between deciding to and doing it.
		if !each.hunting() || each.at.Before(lastAt[each.identifier]) || script.EndedAt().Sub(each.at) > slack {
			differences = append(differences, difference{each, "the replay", "the node"})
		}
	}
	slices.SortStableFunc(differences, func(a, b difference) int { return a.at.Compare(b.at) })
	told := map[act]bool{}
	for _, each := range differences {
		if !blind.hide(each.deed) && !told[each.subject()] {
			told[each.subject()] = true
			result.Differences = append(result.Differences, fmt.Sprintf("%s  %s: %s %s, and %s did not",
				result.clock(each.at), each.identifier.Escaped(), each.who, each.act, each.other))
		}
	}
	for _, entry := range run.entries {
		if panicked, isPanic := entry.Fact.(history.Panicked); isPanic {
			result.Differences = append(result.Differences, fmt.Sprintf("%s  an actor panicked in the replay: %q", result.clock(entry.At), panicked.Detail))
			break
		}
	}
}

// lastMentions gives the time of each identifier's last beat or deed.
func (s *script) lastMentions() map[nip34.Identifier]time.Time {
	lastAt := map[nip34.Identifier]time.Time{}
	for _, entry := range s.Entries {
		if identifier, mentions := ownDoing(entry); mentions {
			lastAt[identifier] = entry.At
		}
	}
	return lastAt
}

// ownDoing returns the identifier of an entry that tells of a repo actor at work.
func ownDoing(entry recording.Entry) (identifier nip34.Identifier, is bool) {
	switch {
	case entry.Beat != nil:
		return entry.Beat.Identifier, entry.Beat.Identifier != ""
	case entry.Change != nil:
		return entry.Change.Identifier, true
	case entry.Attempt != nil:
		return *entry.Attempt, true
	case entry.Fetch != nil:
		return entry.Fetch.Into.Identifier, true
	default:
		return "", false
	}
}
