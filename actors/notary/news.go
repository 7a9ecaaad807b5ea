package notary

import (
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// news is what has been committed since the last revision was begun.
type news struct {
	// doubtful ids are looked up, since a commit does not say whether it stored or removed one last.
	served, doubtful []wire.ID
	fresh            messages.Fresh
	// Each of these is read afresh.
	tree, policy, forks, farewells bool
}

var everything = news{tree: true, policy: true, forks: true, farewells: true}

func (n *news) note(changed messages.Changed) {
	for _, record := range changed.Stored {
		if record.Status == stored.Served {
			n.served = append(n.served, record.Event.ID)
			n.keep(record.Event)
		} else {
			n.doubtful = append(n.doubtful, record.Event.ID)
		}
		n.farewells = n.farewells || record.Event.Kind == wire.KindAnnouncement
	}
	for _, record := range changed.Removed {
		n.doubtful = append(n.doubtful, record.Event.ID)
		n.farewells = n.farewells || record.Event.Kind == wire.KindAnnouncement
	}
	n.policy, n.forks = n.policy || changed.Policy, n.forks || len(changed.Forks) > 0
}

func (n *news) keep(event *wire.Event) {
	if !plain(event) || n.fresh.Bytes+len(event.JSON) > limits.LinkFreshBytes {
		return
	}
	if n.fresh.JSON == nil {
		n.fresh.JSON = map[wire.ID][]byte{}
	}
	n.fresh.JSON[event.ID], n.fresh.Bytes = event.JSON, n.fresh.Bytes+len(event.JSON)
}

func (n *news) none() bool {
	return len(n.served)+len(n.doubtful) == 0 && !n.tree && !n.policy && !n.forks && !n.farewells
}
