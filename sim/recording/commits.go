package recording

import (
	"graspd/messages"
	"graspd/messages/stored"
)

// Commits are those that await their answer, by ticket. A recorder and a replay
// both learn from them what the node did, so they cannot count differently.
type Commits map[uint64][]Change

// Follow takes each delivered message, and returns the changes that it shows to be stored.
func (commits Commits) Follow(message messages.Message) (done []Change) {
	switch message := message.(type) {
	case messages.Commit:
		for _, change := range message.Changes {
			if fate, changed := fateOf(change); changed {
				commits[message.Ticket] = append(commits[message.Ticket],
					Change{Identifier: message.Identifier, Event: change.Record.Event.ID, Fate: fate})
			}
		}
	case messages.Committed:
		if message.Result == messages.CommitDone {
			done = commits[message.Ticket]
		}
		delete(commits, message.Ticket)
	}
	return done
}

func fateOf(change messages.Change) (fate Fate, changed bool) {
	switch change.Record.Status {
	case stored.Held:
		fate = Held
	case stored.Served:
		fate = Released
	default:
		fate = Removed
	}
	return fate, change.From != change.Record.Status
}
