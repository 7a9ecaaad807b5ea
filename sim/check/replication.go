package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/sim/history"
)

// Replication is the rule for linked nodes, once faults have ended. Two that are
// each other's owners serve the same events, show the same refs, forks too, and have
// the same policy. With lesser roles, a node serves those of the other's events that
// it may take and has a place for. It returns the first breach, or nil.
func (c *Checkers) Replication(other *Checkers) *history.Violated {
	m, peer := c.model, other.model
	var err error
	if m.roleOf(peer) == linked.Owner && peer.roleOf(m) == linked.Owner {
		err = cmp.Or(samePolicy(m, peer), sameEvents(m, peer), sameRefs(m, peer))
	} else {
		err = takesItsShare(m, peer)
	}
	if err == nil {
		return nil
	}
	return &history.Violated{Rule: "replication", Problem: err.Error()}
}

// Forgot reports whether the node has stopped serving an event that the other has served
// all along. No change proof shows that, so it is for the daily proof of everything to find.
func (c *Checkers) Forgot(other *Checkers) bool {
	return c.model.any(func(e *event) bool {
		return e.everServed && !c.model.served(e) && other.model.served(other.model.event(e.Event))
	})
}

// Holding reports whether the node has anything in purgatory, and so may yet change by itself.
func (c *Checkers) Holding() bool { return c.model.any(c.model.held) }

func sameEvents(m, peer *model) error {
	for _, theirs := range peer.events {
		if e := m.event(theirs.Event); peer.served(theirs) && !m.served(e) && !m.lapsed(e) && !mayLack(m, peer, theirs) {
			return breach(e, "is served by %s, but is %s here", peer.settings.Site.Host, e.record.Status)
		}
	}
	return nil
}

func sameRefs(m, peer *model) error {
	for _, theirs := range peer.hosted(peer.events) {
		repository := theirs.repository()
		if !peer.served(theirs) || outdated(m, peer, theirs) {
			continue
		}
		if !m.event(theirs.Event).here {
			return breach(theirs, "is hosted by %s, but not here", peer.settings.Site.Host)
		}
		ours, shown := m.shown[repository], peer.shown[repository]
		differs := func(name nip34.RefName) bool {
			return ours.Tips[name] != shown.Tips[name] && !mayDiffer(m, peer, repository, name)
		}
		if slices.ContainsFunc(slices.Concat(ours.Names(), shown.Names()), differs) {
			return fmt.Errorf("%s shows %s here, but %s on %s",
				history.RepositoryName(repository), history.Tips(ours), history.Tips(shown), peer.settings.Site.Host)
		}
	}
	return nil
}

func takesItsShare(m, peer *model) error {
	role := m.roleOf(peer)
	for _, theirs := range peer.events {
		e := m.event(theirs.Event)
		if !peer.served(theirs) || role < e.takesRole() || m.served(e) || m.lapsed(e) || m.banned(e) || m.purged(e) || outdone(m, e) {
			continue
		}
		if (e.isState() && len(m.scope(e)) > 0) || (e.identifier == "" && !e.isDeletion() && m.supported(e)) {
			return breach(e, "is served by the %s %s, but is %s here", role, peer.settings.Site.Host, e.record.Status)
		}
	}
	return nil
}

func samePolicy(m, peer *model) error {
	for _, item := range slices.SortedFunc(maps.Keys(peer.policy), policy.Item.Compare) {
		switch ours, found := m.policy[item]; {
		case !found:
			return fmt.Errorf("%s has the %s %s, which is not here", peer.settings.Site.Host, item.List, item.Subject)
		case ours != peer.policy[item]:
			return fmt.Errorf("the %s %s is %d here, but %d on %s", item.List, item.Subject, ours, peer.policy[item], peer.settings.Site.Host)
		}
	}
	return nil
}

// order is a change that the node's own operator made, at a true time.
type order struct {
	policy.Amendment
	at time.Time
}

// Retention is the rule that no node loses what its operator added to the policy, unless some
// operator took it back later. Nodes that had all lost it would agree. It returns the first breach, or nil.
func (c *Checkers) Retention(all []*Checkers) *history.Violated {
	var orders []order
	for _, each := range all {
		orders = append(orders, each.model.orders...)
	}
	for _, added := range c.model.orders {
		undoes := func(other order) bool { return other.Remove && other.Item == added.Item && !other.at.Before(added.at) }
		if _, stands := c.model.policy[added.Item]; !stands && !added.Remove && !slices.ContainsFunc(orders, undoes) {
			return &history.Violated{Rule: "retention", Problem: fmt.Sprintf("the %s %s is lost, although nobody took it back", added.List, added.Subject)}
		}
	}
	return nil
}
