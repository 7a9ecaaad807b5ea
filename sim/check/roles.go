package check

import (
	"fmt"
	"slices"
	"time"

	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// roles: whatever the node takes from a linked node, it has asked for, and that node's role lets it send.
type roles struct {
	asked map[linked.Name]wire.Set[wire.ID]
	// events, hosts and items have who has sent each, or said that it hosts it.
	events, hosts map[*event][]sending
	items         map[policy.Item][]sending
}

type sending struct {
	peer linked.Name
	at   time.Time
}

func newRoles() *roles {
	return &roles{
		asked: map[linked.Name]wire.Set[wire.ID]{}, events: map[*event][]sending{}, hosts: map[*event][]sending{}, items: map[policy.Item][]sending{},
	}
}

func (e *event) takesRole() linked.Role {
	if e.isAnnouncement() || e.isState() {
		return linked.Maintainer
	}
	return linked.Contributor
}

func listTakesRole(list policy.List) linked.Role {
	if list == "member" || list == "link-role" {
		return linked.Owner
	}
	return linked.Maintainer
}

func (r *roles) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Requested:
		return r.requested(m, fact)
	case history.Delivered:
		r.delivered(m, fact)
	case history.Amended:
		if fact.Merged && !m.entitled(listTakesRole(fact.List), r.items[fact.Item]...) {
			return fmt.Errorf("the %s %s was changed by no linked node that may", fact.List, fact.Subject)
		}
	case history.Stored:
		for _, change := range fact.Changes {
			if err := r.stored(m, m.event(change.Event), change.After); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *roles) requested(m *model, fact history.Requested) error {
	switch request := fact.Request.(type) {
	case linkwire.GetEvents:
		if r.asked[fact.Peer] == nil {
			r.asked[fact.Peer] = wire.SetOf[wire.ID]()
		}
		for _, id := range request.IDs {
			r.asked[fact.Peer][id] = struct{}{}
		}
	case linkwire.GetPack:
		takes := linked.Contributor
		if slices.ContainsFunc(request.Wants, func(id nip34.ObjectID) bool { return !m.any(func(e *event) bool { return e.isPull() && e.names(id) }) }) {
			takes = linked.Maintainer
		}
		if !m.entitled(takes, sending{fact.Peer, m.now}) {
			return fmt.Errorf("%s was asked for objects of %s that only a %s may send", fact.Peer, history.RepositoryName(request.Repository), takes)
		}
	}
	return nil
}

func (r *roles) delivered(m *model, fact history.Delivered) {
	sent := sending{fact.Peer, m.now}
	_, farewells := fact.Answer.(linkwire.Farewells)
	for _, each := range history.EventsIn(fact.Answer) {
		e := m.event(each.Verified)
		if _, asked := r.asked[fact.Peer][e.ID]; asked || farewells {
			if r.events[e] = append(r.events[e], sent); each.Hosted {
				r.hosts[e] = append(r.hosts[e], sent)
			}
		}
	}
	if page, isPolicy := fact.Answer.(linkwire.Policy); isPolicy {
		for _, register := range page.Registers {
			r.items[register.Item] = append(r.items[register.Item], sent)
		}
	}
}

func (r *roles) stored(m *model, e *event, record stored.Record) error {
	switch {
	case record.Status == stored.Absent:
	case !e.offered && !m.entitled(e.takesRole(), r.events[e]...):
		return breach(e, "is stored, but no linked node that may send it was asked for it")
	case !e.isAnnouncement() || !record.Hosted || e.asksHere || m.entitled(linked.Maintainer, r.hosts[e]...):
	case !m.any(func(earlier *event) bool { return e.replaces(earlier) && len(r.hosts[earlier]) > 0 }):
		return breach(e, "is hosted, although it does not name the node and no maintainer has said so")
	}
	return nil
}

// tenure is a role that a linked node has had. Its end is zero while it lasts.
type tenure struct {
	role    linked.Role
	endedAt time.Time
}

func (m *model) appoint(change policy.Amendment) {
	for _, peer := range m.settings.Links.Peers {
		if change.List == "link-role" && change.Subject == peer.Key.String() {
			if !change.Remove {
				peer.Role = linked.Role(change.Amount)
			}
			tenures := m.tenures[peer.Name]
			tenures[len(tenures)-1].endedAt = m.now
			m.tenures[peer.Name] = append(tenures, tenure{role: peer.Role})
		}
	}
}

// entitled reports whether any of the senders has had a role since it sent, or so shortly before that the news may not have spread.
func (m *model) entitled(role linked.Role, sendings ...sending) bool {
	return slices.ContainsFunc(sendings, func(sent sending) bool {
		return slices.ContainsFunc(m.tenures[sent.peer], func(had tenure) bool {
			return had.role >= role && (had.endedAt.IsZero() || sent.at.Before(latest(had.endedAt.Add(m.slack()), m.calmAt())))
		})
	})
}

// roleOf is another node's here, or zero if they are not linked.
func (m *model) roleOf(other *model) linked.Role {
	for _, peer := range m.settings.Links.Peers {
		if tenures := m.tenures[peer.Name]; peer.Key == other.settings.Links.Self {
			return tenures[len(tenures)-1].role
		}
	}
	return 0
}
