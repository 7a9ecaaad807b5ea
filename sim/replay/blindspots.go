package replay

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
	"graspd/sim/recording"
)

// blindSpots are the deeds whose causes a stretch does not have. They are
// replayed as well as can be, but neither counted nor held against the node.
type blindSpots struct {
	script *script
	// carried are the identifiers whose work began before the stretch, or waited on others' that did.
	carried map[nip34.Identifier]bool
	// failedAt is each identifier's first fault. One under "" bears on all.
	failedAt map[nip34.Identifier]time.Time
	doubts   doubts
}

// doubts say when and why the replay itself first went astray, for each identifier.
type doubts map[nip34.Identifier]doubt

type doubt struct {
	at    time.Time
	cause string
}

func (d doubts) add(identifier nip34.Identifier, at time.Time, cause string) {
	if _, doubted := d[identifier]; !doubted {
		d[identifier] = doubt{at: at, cause: cause}
	}
}

func newBlindSpots(script *script, doubts doubts) *blindSpots {
	b := &blindSpots{script: script, doubts: doubts, carried: map[nip34.Identifier]bool{}, failedAt: map[nip34.Identifier]time.Time{}}
	for _, entry := range slices.Backward(script.Entries) {
		if entry.Failed != nil {
			b.failedAt[entry.Failed.Identifier] = entry.At
		}
	}
	if b.midRun() {
		b.findCarried()
	}
	return b
}

// doubt notices a pull request that leaves with its repository in the replay
// alone, which has yet to hear of another identifier that it tags.
func (r *run) doubt(at time.Time, changes []history.Change) {
	for _, change := range changes {
		nodeAgrees := slices.ContainsFunc(r.script.unservedAt[change.Event.ID], func(then time.Time) bool { return then.Sub(at).Abs() <= slack })
		if nodeAgrees || !change.Event.Kind.PullRequest() || change.Before.Status != stored.Served || change.After.Live() {
			continue
		}
		identifiers := nip34.Identifiers(change.Event)
		if !slices.ContainsFunc(identifiers, func(each nip34.Identifier) bool { return !r.installed[each] }) {
			continue
		}
		for _, identifier := range identifiers {
			if r.script.baselineOf[identifier] != nil {
				r.doubts.add(identifier, at, "a pull request stayed for a repository that is not recorded")
			}
		}
	}
}

func (b *blindSpots) midRun() bool { return b.script.Header.After != recording.Start }

func (b *blindSpots) findCarried() {
	reached := map[nip34.Identifier]bool{}
	for _, entry := range b.script.Entries {
		switch {
		case entry.Arrival != nil:
			for _, identifier := range nip34.Identifiers(entry.Arrival.Event) {
				reached[identifier] = true
			}
		case entry.Settle != nil:
			reached[entry.Settle.Identifier] = true
		case entry.PushBegan != nil:
			reached[entry.PushBegan.Repository.Identifier] = true
		}
		identifier, working := ownDoing(entry)
		queued := entry.Beat != nil && entry.Beat.Message == recording.Queued
		strange := entry.Change != nil && b.script.byID[entry.Change.Event] == nil
		if working && (!reached[identifier] || queued || strange) {
			b.carried[identifier] = true
		}
	}
	for _, baseline := range b.script.baselines {
		if unsettled(baseline) {
			b.carried[baseline.Identifier] = true
		}
	}
}

func (b *blindSpots) hide(deed deed) bool {
	// The order of sources goes by how they have answered, which a node in mid-run remembers.
	if b.carried[deed.identifier] || (b.midRun() && deed.verb == fetched) {
		return true
	}
	if doubt, doubted := b.doubts[deed.identifier]; doubted && !deed.at.Before(doubt.at) {
		return true
	}
	return slices.ContainsFunc([]nip34.Identifier{"", deed.identifier}, func(identifier nip34.Identifier) bool {
		at, failed := b.failedAt[identifier]
		return failed && at.Sub(deed.at) <= slack
	})
}

func (b *blindSpots) notes(clock func(time.Time) string) (notes []string) {
	if b.midRun() {
		cause := "the file before was rotated away"
		if b.script.Header.After == recording.Gap {
			cause = "the recording has a gap"
		}
		notes = append(notes, fmt.Sprintf("%s  %s, so fetches are not compared, nor the %s with work under way or waiting for a domain",
			clock(b.script.BeganAt), cause, count(len(b.carried), "identifier", "identifiers")))
	}
	for _, identifier := range slices.Sorted(maps.Keys(b.failedAt)) {
		what := "nothing is"
		if identifier != "" {
			what = identifier.Escaped() + " is not"
		}
		notes = append(notes, fmt.Sprintf("%s  the node had a fault of its own (see its log), so %s compared from here until it restarts",
			clock(b.failedAt[identifier]), what))
	}
	for _, identifier := range slices.Sorted(maps.Keys(b.doubts)) {
		notes = append(notes, fmt.Sprintf("%s  %s, so %s is not compared from here until the node restarts",
			clock(b.doubts[identifier].at), b.doubts[identifier].cause, identifier.Escaped()))
	}
	return notes
}
