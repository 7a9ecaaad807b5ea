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
	// announcements are looked up too, since any may have become a farewell or ceased to be one.
	announcements []wire.ID
	forks         []messages.ForkChange
	// rebuild has the tree and the lists read afresh, and policy the policy.
	rebuild, policy bool
}

var everything = news{rebuild: true, policy: true}

func (n *news) note(changed messages.Changed) {
	for _, record := range changed.Stored {
		if record.Status == stored.Served {
			n.served = append(n.served, record.Event.ID)
			n.keep(record.Event)
		} else {
			n.doubtful = append(n.doubtful, record.Event.ID)
		}
		n.noteAnnouncement(record.Event)
	}
	for _, record := range changed.Removed {
		n.doubtful = append(n.doubtful, record.Event.ID)
		n.noteAnnouncement(record.Event)
	}
	for _, event := range changed.Shelved {
		n.noteAnnouncement(event)
	}
	n.policy, n.forks = n.policy || changed.Policy, append(n.forks, changed.Forks...)
}

func (n *news) noteAnnouncement(event *wire.Event) {
	if event.Kind == wire.KindAnnouncement {
		n.announcements = append(n.announcements, event.ID)
	}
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
	return len(n.served)+len(n.doubtful)+len(n.announcements)+len(n.forks) == 0 && !n.rebuild && !n.policy
}
