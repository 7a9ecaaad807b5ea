package check

import (
	"fmt"
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
)

// tidiness: everyone gets an answer, and in the end no actor, timer, slot,
// cursor, hold or empty repository is left over.
type tidiness struct {
	unanswered map[*event]int
	pushes     map[messages.Address]bool
	// interrupted is set once a crash or panic may have orphaned an empty repository.
	interrupted bool
	// shelved are the identifiers that have had a state lose its authority.
	shelved map[nip34.Identifier]bool
}

func newTidiness() *tidiness {
	return &tidiness{unanswered: map[*event]int{}, pushes: map[messages.Address]bool{}, shelved: map[nip34.Identifier]bool{}}
}

func (t *tidiness) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Offered:
		t.unanswered[m.event(fact.Event)]++
	case history.Answered:
		t.unanswered[m.event(fact.Event)]--
	case history.Stored:
		for _, change := range fact.Changes {
			if e := m.event(change.Event); e.isState() && change.After.Status == stored.Shelved {
				t.shelved[e.identifier] = true
			}
		}
	case history.PushBegan:
		t.pushes[fact.Push.Caller] = true
	case history.PushEnded:
		delete(t.pushes, fact.Push.Caller)
	case history.Crashed:
		clear(t.unanswered)
		clear(t.pushes)
		t.interrupted = true
	case history.Panicked:
		if t.interrupted = true; fact.Actor.Role == messages.RoleClient {
			clear(t.unanswered) // losing the connection is the answer
		}
	case history.Quiet:
		if at := slices.IndexFunc(m.events, func(e *event) bool { return t.unanswered[e] > 0 }); at >= 0 {
			return breach(m.events[at], "was never answered")
		}
		clear(t.unanswered)
	case history.Finished:
		if leftovers := append(t.leftovers(m), fact.Leftovers...); len(leftovers) > 0 {
			return fmt.Errorf("left over at the end: %s", strings.Join(leftovers, ", "))
		}
	}
	return nil
}

func (t *tidiness) leftovers(m *model) (leftovers []string) {
	for _, e := range m.events {
		if status := e.record.Status; status == stored.Held || status == stored.Shelved || status == stored.Withheld || (status == stored.Served && m.lapsed(e)) {
			leftovers = append(leftovers, e.name)
		}
	}
	if len(t.pushes) > 0 {
		leftovers = append(leftovers, "an unanswered push")
	}
	if slices.ContainsFunc(m.fetches, func(f *fetch) bool { return f.endedAt.IsZero() }) {
		leftovers = append(leftovers, "a fetch")
	}
	for _, repository := range m.disk.Repositories() {
		if !t.interrupted && m.troubledAt.IsZero() && !m.any(func(e *event) bool {
			// One in which served work might be is kept.
			return e.everServed && (e.repository() == repository || slices.Contains(e.tagged, repository) ||
				(e.isState() && e.identifier == repository.Identifier && t.shelved[e.identifier]))
		}) {
			leftovers = append(leftovers, "the repository "+history.RepositoryName(repository))
		}
	}
	return leftovers
}
