package scenario

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/linked"
	"graspd/sim/history"
)

// Link joins two nodes, which it names by their positions. The first dials.
type Link struct {
	Nodes [2]int
	// Roles are what each may do at the other.
	Roles    [2]linked.Role
	BothDial bool
	// BytesPerSecond is zero for the usual bandwidth.
	BytesPerSecond int
}

// SettingsOf are the settings of the node at a position.
func (s *Scenario) SettingsOf(node int) actors.Settings {
	settings := s.Settings
	settings.Site = SiteOf(s.Nodes[node])
	for _, link := range s.Links {
		near := slices.Index(link.Nodes[:], node)
		if near < 0 {
			continue
		}
		name := s.Nodes[link.Nodes[1-near]]
		peer := linked.Peer{Name: linked.Name(name), Role: link.Roles[1-near], Key: history.LinkKey(name)}
		if near == 0 || link.BothDial {
			peer.Address = SiteOf(name).Host + ":9473"
		}
		settings.Links = actors.Links{Self: history.LinkKey(s.Nodes[node]), Peers: append(settings.Links.Peers, peer)}
	}
	return settings
}

// BandwidthsOf are those of a node's links.
func (s *Scenario) BandwidthsOf(node int) map[linked.Name]int {
	bandwidths := map[linked.Name]int{}
	for _, link := range s.Links {
		if near := slices.Index(link.Nodes[:], node); near >= 0 {
			bandwidths[linked.Name(s.Nodes[link.Nodes[1-near]])] = link.BytesPerSecond
		}
	}
	return bandwidths
}

// link reads "one [as ROLE] to|with two [as ROLE] [carrying N]".
func (p *parser) link() {
	var link Link
	for side := range link.Nodes {
		if side == 1 {
			link.BothDial = choice(p.line, "to", "with") == "with"
		}
		link.Nodes[side], link.Roles[side] = p.node(p.word("a node")), linked.Owner
		if p.accept("as") {
			link.Roles[side] = p.role()
		}
	}
	if p.accept("carrying") {
		link.BytesPerSecond = p.count(1000)
	}
	if link.Nodes[0] == link.Nodes[1] {
		p.fail("a node cannot be linked to itself")
	} else if p.linked(link.Nodes[0], link.Nodes[1]) {
		p.fail("those nodes are linked already")
	}
	p.scenario.Links = append(p.scenario.Links, link)
}

func (p *parser) linked(one, other int) bool {
	return slices.ContainsFunc(p.scenario.Links, func(link Link) bool {
		return link.Nodes == [2]int{one, other} || link.Nodes == [2]int{other, one}
	})
}

func (p *parser) role() linked.Role {
	role, err := linked.ParseRole(p.word("a role"))
	if err != nil {
		p.fail("%v", err)
	}
	return role
}

// clock reads a node's name and how far ahead it is, or behind.
func (p *parser) clock() {
	if p.scenario.Skews == nil {
		p.scenario.Skews = map[int]time.Duration{}
	}
	node := p.node(p.word("a node"))
	p.scenario.Skews[node] = p.offset(p.word("an error such as +10m or -1h"))
}
