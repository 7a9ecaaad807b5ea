package scenario

import (
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/world"
)

// SiteOf is the address of the node with this name. The one node of a scenario that declares none has the name "".
func SiteOf(node string) nip34.Site {
	if node == "" {
		return Site
	}
	return nip34.Site{Host: strings.ToLower(node) + ".example", Secure: true}
}

// allNodes is never empty.
func (p *parser) allNodes() []string {
	if len(p.nodes) == 0 {
		return []string{""}
	}
	return p.nodes
}

// node reads a node's name and returns its position.
func (p *parser) node(word string) int {
	at := slices.Index(p.nodes, word)
	if at < 0 {
		p.fail(`%s is not declared in a "nodes" line above`, wire.Excerpt(word))
	}
	return max(at, 0)
}

// place reads the optional "name:" that says at which node a step happens.
func (p *parser) place() int {
	name, placed := strings.CutSuffix(p.peek(), ":")
	if !placed {
		return 0
	}
	p.word("a node")
	return p.node(name)
}

func (p *parser) nodeAction(one string) Action {
	verb := choice(p.line, "loses", "regains", "is")
	if verb == "is" {
		return Behave{Node: p.node(one), Conduct: choice(p.line, append([]world.Conduct{world.Honest}, world.Lies...)...)}
	}
	partition := Partition{One: p.node(one), Other: p.node(p.word("another node"))}
	if verb == "loses" {
		if partition.Cut = world.Silent; p.accept("abruptly") {
			partition.Cut = world.Abrupt
		}
	}
	if partition.One == partition.Other {
		p.fail("a node cannot be cut off from itself")
	}
	return partition
}
