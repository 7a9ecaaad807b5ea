// Package replay runs the production actors on what a recording says reached a
// real node. It gives them the arrivals, the outside results and their timing,
// and must never let what the node decided stand in for their own decisions.
//
// Each stretch of a recording has a world of its own, set up from its own
// baselines: between two, settings and data may have changed unrecorded.
package replay

import (
	"fmt"
	"slices"
	"time"

	"graspd/sim/history"
	"graspd/sim/recording"
)

// slack is how far apart a recorded and a replayed moment can be and still be the same.
const slack = 2 * time.Second

// Result is a replay.
type Result struct {
	Start   time.Time
	Entries []history.Entry
	// Summary says in a line what was found to be the same.
	Summary string
	// Notes say what could not be compared.
	Notes       []string
	Differences []string
}

// Reproduce replays a recording as it happened, and compares what the actors do with what the node did.
func Reproduce(stretches []recording.Stretch) (*Result, error) {
	result, same := &Result{Start: stretches[0].BeganAt}, map[verb]int{}
	for i := range stretches {
		script := newScript(&stretches[i])
		run, err := playInOrder(script)
		if err != nil {
			return nil, err
		}
		run.world.Close()
		result.tell(stretches, i, run.entries)
		result.compare(script, run, same)
	}
	result.Summary = fmt.Sprintf("reproduced %s, %s and %s, with %s and %s",
		count(same[held], "hold", "holds"), count(same[attempted], "attempt", "attempts"), count(same[released], "release", "releases"),
		count(same[fetched], "fetch", "fetches"), count(same[removed], "removal", "removals"))
	return result, nil
}

// Shuffle replays a recording with its events and pushes in another order, and
// compares where that order and the recorded one end once all is offered again.
func Shuffle(stretches []recording.Stretch, seed uint64) (*Result, error) {
	result := &Result{Start: stretches[0].BeganAt}
	events, refs := 0, 0
	for i := range stretches {
		script := newScript(&stretches[i])
		recorded, err := playInOrder(script)
		if err != nil {
			return nil, err
		}
		want, err := recorded.complete()
		if err != nil {
			return nil, err
		}
		shuffled, err := playShuffled(script, seed)
		if err != nil {
			return nil, err
		}
		result.tell(stretches, i, shuffled.entries)
		got, err := shuffled.complete()
		if err != nil {
			return nil, err
		}
		differences := want.differences(got)
		result.Differences = append(result.Differences, differences...)
		if len(differences) > 0 && slices.ContainsFunc(script.events, deletes) {
			result.Notes = append(result.Notes, result.clock(script.BeganAt)+
				"  deletions follow, which can make order matter: what a deleted event has released stays served")
		}
		if len(differences) > 0 && script.ruled() {
			result.Notes = append(result.Notes, result.clock(script.BeganAt)+
				"  quotas, purges or changes of policy follow, which can make order matter: what came in time for a place keeps it")
		}
		events, refs = events+len(want.served), refs+want.countRefs()
	}
	result.Summary = fmt.Sprintf("once everything is offered again, both orders end in the same %s and %s",
		count(events, "served event", "served events"), count(refs, "ref", "refs"))
	if len(stretches) > 1 {
		result.Notes = append(result.Notes, fmt.Sprintf(
			"restarts or gaps divide the recording into %d stretches: each was shuffled by itself, and the counts are their sums", len(stretches)))
	}
	return result, nil
}

// tell adds one stretch to the history.
func (result *Result) tell(stretches []recording.Stretch, i int, entries []history.Entry) {
	add := func(at time.Time, fact history.Fact) {
		if told := result.Entries; len(told) > 0 && at.Before(told[len(told)-1].At) {
			at = told[len(told)-1].At // the clock was set back between two runs
		}
		result.Entries = append(result.Entries, history.Entry{At: at, Fact: fact})
	}
	stretch := &stretches[i]
	if i == 0 || stretch.Header.After == recording.Start {
		if i > 0 && !stretches[i-1].Stopped() {
			add(stretches[i-1].EndedAt(), history.Crashed{})
		}
		add(stretch.BeganAt, history.Started{})
	}
	for _, entry := range entries {
		add(entry.At, entry.Fact)
	}
}

func (result *Result) clock(at time.Time) string { return history.Clock(max(at.Sub(result.Start), 0)) }

func count(number int, one, many string) string {
	if number == 1 {
		return "1 " + one
	}
	return fmt.Sprint(number, " ", many)
}
