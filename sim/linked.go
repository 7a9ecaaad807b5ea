package sim

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/linked"
	"graspd/sim/check"
	"graspd/sim/history"
	"graspd/sim/world"
)

// catchingUp outlasts the longest pause before a linked node tries a refused event again, and then a stay in purgatory.
const catchingUp = 2 * time.Hour

// recheckAfter stands in for the day after which a node proves its peers' events afresh.
const recheckAfter = 10 * time.Minute

// compareLinked ends a story of linked nodes. Nothing is offered again. The
// honest ones must come to agree while any liar goes on lying, and then all must.
func (p *play) compareLinked() {
	honest := slices.DeleteFunc(slices.Clone(p.nodes), func(each *node) bool { return each.world.Conduct() != world.Honest })
	if p.awaitAgreement(honest); len(honest) < len(p.nodes) {
		for _, each := range p.nodes {
			each.world.Behave(world.Honest)
		}
		p.awaitAgreement(p.nodes)
	}
}

// awaitAgreement stops as soon as it can, since linked nodes never fall silent.
func (p *play) awaitAgreement(nodes []*node) {
	const glance = 2 * time.Minute
	for waited := glance; p.Violation == nil; waited += glance {
		p.world.RunUntil(p.world.Now().Add(glance))
		p.openEverything()
		at, breach := p.disagreement(nodes)
		holding := slices.ContainsFunc(nodes, func(each *node) bool { return each.checkers.Holding() })
		if breach != nil && waited == recheckAfter {
			p.recheck(nodes)
		}
		if waited >= catchingUp+p.scenario.Settings.Expiry {
			p.violated(at, breach)
			return
		} else if breach == nil && (!holding || waited > p.scenario.Settings.Expiry) {
			return
		}
	}
}

// recheck is only for the nodes that need it, or it would hide what the others had missed.
func (p *play) recheck(nodes []*node) {
	for _, each := range nodes {
		for _, other := range nodes {
			if each.checkers.Forgot(other.checkers) {
				each.world.Send(messages.Replica, messages.Recheck{Peer: linked.Name(other.name)})
			}
		}
	}
}

func (p *play) disagreement(nodes []*node) (at *node, breach *history.Violated) {
	var all []*check.Checkers
	for _, each := range p.nodes {
		all = append(all, each.checkers)
	}
	for _, each := range nodes {
		if breach := each.checkers.Retention(all); breach != nil {
			return each, breach
		}
		for _, other := range nodes {
			if breach := each.checkers.Replication(other.checkers); breach != nil {
				return each, breach
			}
		}
	}
	return nil, nil
}
