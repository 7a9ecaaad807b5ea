package notary

import (
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// news is what has been committed since the last revision was begun.
type news struct {
	// doubtful ids are looked up, since a commit does not say whether it stored or removed one last.
	served, doubtful []wire.ID
	// Each of these is read afresh.
	tree, policy, forks, farewells bool
}

var everything = news{tree: true, policy: true, forks: true, farewells: true}

func (n *news) note(changed messages.Changed) {
	for _, record := range changed.Stored {
		if record.Status == stored.Served {
			n.served = append(n.served, record.Event.ID)
		} else {
			n.doubtful = append(n.doubtful, record.Event.ID)
		}
		n.farewells = n.farewells || record.Event.Kind == wire.KindAnnouncement
	}
	for _, record := range changed.Removed {
		n.doubtful = append(n.doubtful, record.Event.ID)
		n.farewells = n.farewells || record.Event.Kind == wire.KindAnnouncement
	}
	n.policy, n.forks = n.policy || changed.Policy, n.forks || changed.Forks
}

func (n *news) none() bool {
	return len(n.served)+len(n.doubtful) == 0 && !n.tree && !n.policy && !n.forks && !n.farewells
}
