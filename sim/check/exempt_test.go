package check_test

import (
	"slices"
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

// outdated leaves one serving Alice's A1, whose successor two has seen deleted.
// Bob's and Carol's repositories share the identifier and nothing else. Carol's has outlived its state on both nodes.
const outdated = `
	nodes one two
	link one to two
	unlisted
	people alice bob carol
	history c1 c2 c3
	    carol announces project as AC
	    carol signs project main=c1 as SC
	    carol pushes project main=c1
	10s carol deletes SC
	20s one loses two abruptly
	    alice announces project as A1
	    alice signs project main=c1
	    alice pushes project main=c1
	    bob reports to alice/project
	21s two: alice announces project as A2
	    two: alice deletes A2
	    one: bob announces project as AB
	    one: bob signs project main=c2 as SB
	    one: bob pushes project main=c2
	    one: alice reports to bob/project as IB
	    one: alice proposes c3 to bob/project as PB
	    one: alice pushes bob/project nostr/PB=c3
	    one regains two
	2m  one: expect served A1
	    two: expect gone A1
`

func TestADifferenceThatIsAllowedExcusesNoOther(t *testing.T) {
	story, err := scenario.Parse(outdated)
	if err != nil {
		t.Fatal(err)
	}
	result := sim.Play(story, sim.Options{})
	if result.Violation != nil || len(result.Unmet) > 0 {
		t.Fatalf("the story itself fails: %v %v", result.Violation, result.Unmet)
	}
	// Each case alters what the second node is seen to have done.
	without := func(name string) func(history.Fact) history.Fact {
		return func(fact history.Fact) history.Fact {
			commit, isCommit := fact.(history.Stored)
			if !isCommit {
				return fact
			}
			commit.Changes = slices.DeleteFunc(slices.Clone(commit.Changes), func(change history.Change) bool {
				return change.Event.ID == history.EventID(name)
			})
			return commit
		}
	}
	hiding := func(repository, prefix string) func(history.Fact) history.Fact {
		return func(fact history.Fact) history.Fact {
			shown, isShown := fact.(history.Shown)
			if !isShown || history.RepositoryName(shown.Repository) != repository {
				return fact
			}
			tips := map[nip34.RefName]nip34.ObjectID{}
			for name, tip := range shown.Refs.Tips {
				if !strings.HasPrefix(string(name), prefix) {
					tips[name] = tip
				}
			}
			shown.Refs.Tips = tips
			return shown
		}
	}
	for name, test := range map[string]struct {
		alter   func(history.Fact) history.Fact
		problem string
	}{
		"nothing else wrong":                {without("none"), ""},
		"another owner's announcement":      {without("AB"), "AB is served by"},
		"their state":                       {without("SB"), "SB is served by"},
		"their issue":                       {without("IB"), "IB is served by"},
		"their pull request":                {without("PB"), "PB is served by"},
		"their branch":                      {hiding("bob/project", "refs/heads/"), "bob/project shows"},
		"their pull request's ref":          {hiding("bob/project", "refs/nostr/"), "bob/project shows"},
		"a branch of a state that both had": {hiding("carol/project", "refs/heads/"), "carol/project shows"},
	} {
		entries := slices.Clone(result.Entries)
		for i, entry := range entries {
			if entry.Node == "two" {
				entries[i].Fact = test.alter(entry.Fact)
			}
		}
		problem := judge(story, entries, nil)
		if !strings.Contains(problem, test.problem) || (problem == "") != (test.problem == "") {
			t.Errorf("%s: got %q, want %q", name, problem, test.problem)
		}
	}
}
