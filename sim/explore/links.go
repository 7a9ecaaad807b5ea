package explore

import (
	"fmt"
	"strings"
	"time"

	"graspd/sim/world"
)

// linkEvery is the share of seeds whose nodes are linked. They take far longer to play than the rest.
const linkEvery = 8

// linkNodes declares three linked nodes. The first two trust each other fully; the third may be trusted less, and may lie.
func (a *author) linkNodes(declare func(string, ...any)) {
	a.nodes, a.linked = []string{"one", "two", "three"}, true
	declare("nodes %s", strings.Join(a.nodes, " "))
	role := func() string { return a.maybe(4, "as "+pick(a, "reader", "contributor", "maintainer")) }
	link := func(one, other string) {
		if a.oneIn(2) {
			one, other = other, one
		}
		declare("link %s %s %s%s", one, pick(a, "to", "with"), other, a.maybe(4, "carrying "+pick(a, "4000", "50000")))
	}
	link("one", "two")
	link("two", "three"+role())
	if !a.oneIn(4) {
		link("one", "three"+role())
	}
	for _, node := range a.nodes {
		if a.oneIn(3) {
			declare("clock %s %s", node, pick(a, "+3s", "-3s", "+10m", "-10m", "-20m", "+2h"))
		}
	}
	if !a.oneIn(4) {
		declare("unlisted")
	}
}

// linkEpisodes are those that only linked nodes can have.
func (a *author) linkEpisodes() []func() {
	return []func(){a.diverge, a.diverge, a.govern, a.govern, a.lie, a.lie, a.linkFault, a.linkFault}
}

// diverge has the same thing done on both sides of a partition.
func (a *author) diverge() {
	order := a.Perm(len(a.nodes))
	tell := func(verb, how string) {
		for _, other := range order[1:] {
			a.say("%s %s %s%s", a.nodes[order[0]], verb, a.nodes[other], how)
		}
	}
	tell("loses", a.maybe(2, "abruptly"))
	episode := pick(a, a.update, a.update, a.govern, a.removal, a.team)
	for range 1 + a.IntN(2) {
		a.place(pick(a, a.nodes[order[0]], a.nodes[order[0]], pick(a, a.nodes...)), episode)
		a.place(a.nodes[order[1]], episode)
	}
	a.race(pick(a, time.Second, 2*time.Minute), func() { tell("regains", "") })
}

// govern changes the policy in ways that others are likely to change too.
func (a *author) govern() {
	who := a.people[len(a.people)-1]
	a.say("operator %s", pick(a, "bans "+who, "unbans "+who, "admits "+who, "dismisses "+who,
		fmt.Sprint("sets owner-repositories ", 10+a.IntN(10)), "makes three "+pick(a, "reader", "contributor", "maintainer", "owner")))
}

// lie is followed by something to lie about.
func (a *author) lie() {
	a.say("three is %s", pick(a, world.Lies...))
	a.place("three", pick(a, a.update, a.update, a.propose, a.report))
	if a.oneIn(3) {
		a.race(pick(a, time.Second, time.Minute), func() { a.say("three is honest") })
	}
}

// linkFault strikes one node while it copies from another.
func (a *author) linkFault() {
	order := a.Perm(len(a.nodes))
	source, victim := a.nodes[order[0]], a.nodes[order[1]]
	if a.oneIn(2) {
		a.say("%s: %s panics in %d steps", pick(a, source, victim), pick(a, "link", "notary", "replica", "replica"), 1+a.IntN(pick(a, 4, 40)))
	}
	a.place(source, pick(a, a.update, a.update, a.propose, a.govern, a.delete))
	a.race(time.Duration(a.IntN(600))*time.Millisecond, func() {
		a.say("%s", pick(a, victim+": node crashes", source+": node crashes for 1s", victim+": node crashes after commit", victim+": node crashes after objects",
			victim+": disk is full", "wait"))
	})
	a.race(pick(a, time.Second, 20*time.Second), func() { a.say("%s: disk is fine", victim) })
}
