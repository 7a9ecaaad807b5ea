package scenario

import (
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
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

func (p *parser) partition(one string) Action {
	cut := choice(p.line, "loses", "regains") == "loses"
	partition := Partition{One: p.node(one), Other: p.node(p.word("another node")), Cut: cut}
	if partition.One == partition.Other {
		p.fail("a node cannot be cut off from itself")
	}
	return partition
}
