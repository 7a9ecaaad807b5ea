package explore

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
	"graspd/sim/timeline"
)

func TestFixedSeedsKeepEveryRule(t *testing.T) {
	const first, count = 1, 300
	next := uint64(first)
	for run := range (Search{First: first, Count: count, Jobs: runtime.GOMAXPROCS(0)}).Runs(t.Context()) {
		if run.Seed != next {
			t.Fatalf("got seed %d where %d was next", run.Seed, next)
		}
		if next++; run.Violation != nil {
			t.Errorf("%v; replay with: graspd sim explore --seed %d --runs 1", *run.Violation, run.Seed)
		}
	}
	if next != first+count {
		t.Errorf("the runs stopped before seed %d", next)
	}
}

func TestASearchEndsWhenItsReaderOrItsContextDoes(t *testing.T) {
	endless := Search{First: 1, Count: math.MaxInt, Jobs: 2}
	for range endless.Runs(t.Context()) {
		break
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seeds []uint64
	for run := range endless.Runs(ctx) {
		seeds = append(seeds, run.Seed)
		if run.Seed == 3 {
			cancel()
		}
	}
	if !slices.Equal(seeds, []uint64{1, 2, 3}) {
		t.Errorf("got seeds %v", seeds)
	}
}

func TestATraceDependsOnlyOnItsSeed(t *testing.T) {
	traces := func(threads int) (all []string) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		for run := range (Search{First: 1, Count: 15, Jobs: threads, Trace: true}).Runs(t.Context()) {
			all = append(all, run.Trace)
		}
		return all
	}
	alone, together := traces(1), traces(8)
	for i := range alone {
		if alone[i] != together[i] {
			t.Errorf("seed %d gave two different traces", i+1)
		}
		if !strings.Contains(alone[i], " Submit{") || slices.Contains(alone[:i], alone[i]) {
			t.Errorf("the trace of seed %d is empty, or the same as another's", i+1)
		}
	}
}

// A generator that stopped reaching some fault would go unnoticed, since every run would still pass.
func TestTheSeedsReachEveryFault(t *testing.T) {
	unseen := []string{
		"crashes after objects", "crashes after refs", "crashes after commit", "crashes after broadcast",
		"repo actor panics", "domain actor panics", "release actor panics", "feed actor panics", "client actor panics",
		"refused, error:", "is lost", "timed out", "corrupt or incomplete", "429 Too Many Requests", "fails: cancelled",
		"waits for a turn", "expired", "revived", "deleted", "lost authority", "pruned", "still missing", "answered duplicate",
	}
	for seed := uint64(1); seed <= 300 && len(unseen) > 0; seed++ {
		told := timeline.Text(scenario.Start, playText(t, Generate(seed)).Entries)
		unseen = slices.DeleteFunc(unseen, func(words string) bool { return strings.Contains(told, words) })
	}
	if len(unseen) > 0 {
		t.Errorf("no story told of %q", unseen)
	}
}

// The same goes for the rarest of the ordinary steps, in which an announcement alone makes a repository follow another's state.
func TestTheSeedsOftenChangeAuthorityBetweenOwnersWithStates(t *testing.T) {
	const seeds, wanted = 30, 10
	found := 0
	for n := uint64(1); n <= seeds && found < wanted; n++ {
		if displacesTips(playText(t, Generate(n*shareEvery)).Entries) {
			found++
		}
	}
	if found < wanted {
		t.Errorf("an announcement moved a branch in only %d of %d stories", found, seeds)
	}
}

// displacesTips reports whether a repository gives up a tip for others just before announcements alone are stored.
func displacesTips(entries []history.Entry) bool {
	type place struct {
		node       string
		repository nip34.Repository
	}
	shown, moved := map[place]nip34.Refs{}, map[string]bool{}
	for _, entry := range entries {
		switch fact := entry.Fact.(type) {
		case history.Shown:
			at := place{entry.Node, fact.Repository}
			for name, tip := range shown[at].Tips {
				if name.Branch() && len(fact.Refs.Tips) > 0 && fact.Refs.Tips[name] != tip {
					moved[entry.Node] = true
				}
			}
			shown[at] = fact.Refs
		case history.Stored:
			other := slices.ContainsFunc(fact.Changes, func(change history.Change) bool { return change.Event.Kind != wire.KindAnnouncement })
			if moved[entry.Node] && !other {
				return true
			}
			moved[entry.Node] = false
		}
	}
	return false
}

func playText(t *testing.T, text string) sim.Result {
	t.Helper()
	story, err := scenario.Parse(text)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return sim.Play(story, sim.Options{})
}

// The product breaks no rule, so here a successful push stands in for a violation.
func TestShrinkingLeavesOnlyWhatMatters(t *testing.T) {
	pushed := func(story *scenario.Scenario) *history.Violated {
		for _, entry := range sim.Play(story, sim.Options{}).Entries {
			if end, isEnd := entry.Fact.(history.PushEnded); isEnd && end.Report.Refusal == "" && end.Push.Commands[0].Name.Branch() {
				return &history.Violated{Rule: "no pushing", Problem: "someone pushed"}
			}
		}
		return nil
	}
	var run Run
	for run.Violation == nil && run.Seed < 100 {
		run.Seed++
		run.Text = Generate(run.Seed)
		story, _ := scenario.Parse(run.Text)
		run.Violation = pushed(story)
	}
	shrunk := shrink(t.Context(), run, pushed)
	story, err := scenario.Parse(shrunk)
	if err != nil || pushed(story) == nil || len(story.Steps) != 3 || !strings.Contains(shrunk, "# someone pushed\n") {
		t.Errorf("want just an announcement, a state and a push, got (%v):\n%s", err, shrunk)
	}
}
