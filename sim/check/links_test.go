package check_test

import (
	"strings"
	"testing"

	"graspd/sim"
	"graspd/sim/check"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

// everything has each kind of thing travel from one to two.
const everything = `
	nodes one two
	unlisted
	people alice bob
	history c1 c2
	history c1 c3
	    alice announces project naming one
	    alice signs project main=c1
	    alice pushes project main=c1
	    bob reports to alice/project
	    operator admits bob
	    operator bans P1
	    bob proposes c2 to alice/project unsent
	10s one loses two abruptly
	    two: alice signs project main=c2
	    two: alice pushes project main=c2
	    one: alice signs project main=c3
	    one: alice pushes project main=c3
	    one regains two
	1m  wait
`

// The product breaks no rule, so its history is put to checkers that were told of other roles, or is altered.
func TestTheRulesOfLinksCanBeBroken(t *testing.T) {
	parse := func(link string) *scenario.Scenario {
		story, err := scenario.Parse(everything + link)
		if err != nil {
			t.Fatal(err)
		}
		return story
	}
	entries := sim.Play(parse("link one to two"), sim.Options{}).Entries
	for name, test := range map[string]struct {
		role    string
		hides   func(history.Fact) bool
		problem string
	}{
		"nothing wrong":              {role: "owner"},
		"a member from a maintainer": {role: "maintainer", problem: "the member"},
		"a ban from a contributor":   {role: "contributor", problem: "was changed by no linked node that may"},
		"an event not asked for": {role: "owner", problem: "no linked node that may send it was asked", hides: func(fact history.Fact) bool {
			_, requested := fact.(history.Requested)
			return requested
		}},
		"an event missed": {role: "owner", problem: "I1 is served by one.example", hides: func(fact history.Fact) bool {
			commit, stored := fact.(history.Stored)
			return stored && commit.Changes[0].Event.ID == history.EventID("I1")
		}},
		"a ban missed": {role: "owner", problem: "has the banned-event", hides: func(fact history.Fact) bool {
			change, amended := fact.(history.Amended)
			return amended && change.List.Bans()
		}},
		"a fork missed": {role: "owner", problem: "shows", hides: func(fact history.Fact) bool {
			shown, isShown := fact.(history.Shown)
			return isShown && strings.Contains(history.Tips(shown.Refs), "forks/")
		}},
	} {
		problem := judge(parse("link one as "+test.role+" to two"), entries, test.hides)
		if !strings.Contains(problem, test.problem) || (problem == "") != (test.problem == "") {
			t.Errorf("%s: got %q, want %q", name, problem, test.problem)
		}
	}
}

// judge returns the first problem that the rules of roles and of replication find at the second node.
func judge(story *scenario.Scenario, entries []history.Entry, hides func(history.Fact) bool) (problem string) {
	nodes := map[string]*check.Checkers{}
	for position, name := range story.Nodes {
		nodes[name] = check.New(story.SettingsOf(position), story.Graph, gitmodel.NewDisk(story.Graph))
	}
	for _, entry := range entries {
		if entry.Node == "two" && hides != nil && hides(entry.Fact) {
			continue
		}
		if breach := nodes[entry.Node].Observe(entry); breach != nil && breach.Rule == "roles" {
			return breach.Problem
		}
	}
	if breach := nodes["two"].Replication(nodes["one"]); breach != nil {
		return breach.Problem
	}
	return ""
}
