package repo

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// quarry is what one event lacks.
type quarry struct {
	id        wire.ID
	createdAt wire.Timestamp
	// state is false for a pull request.
	state bool
	// awaitsWord keeps it from the replica actor, until a linked node has offered the event.
	awaitsWord bool
	// since, expiresAt and createdAt are zero for a served event whose objects were lost.
	since, firstAttemptAt, expiresAt time.Time
	into                             nip34.Repository
	wants                            []messages.Want
	sources                          []nip34.SourceURL
	// asked are the sources that have had their chance.
	asked []nip34.SourceURL
}

func (q *quarry) lacking() bool { return len(q.wants) > 0 }

func (q *quarry) lost() bool { return q.since.IsZero() }

func (q *quarry) sameStay(other quarry) bool { return q.id == other.id && q.since.Equal(other.since) }

// compare puts the older event first.
func (q *quarry) compare(other *quarry) int {
	return cmp.Or(cmp.Compare(q.createdAt, other.createdAt), other.id.Compare(q.id))
}

// quarries are all of one hunt's, indexed so that a message deals only with those of one repository.
type quarries struct {
	byID map[wire.ID]*quarry
	// byRepository is by where their objects go, oldest first.
	byRepository map[nip34.Repository][]*quarry
	// stateSources counts the states that list each source.
	stateSources map[nip34.SourceURL]int
	// lost counts those of served events.
	lost int
}

func newQuarries() quarries {
	return quarries{byID: map[wire.ID]*quarry{}, byRepository: map[nip34.Repository][]*quarry{}, stateSources: map[nip34.SourceURL]int{}}
}

func (all *quarries) empty() bool { return len(all.byID) == 0 }

// inOrder lists them all, oldest first.
func (all *quarries) inOrder() []*quarry {
	return slices.SortedFunc(maps.Values(all.byID), (*quarry).compare)
}

func (all *quarries) add(q *quarry) {
	all.byID[q.id] = q
	at, _ := slices.BinarySearchFunc(all.byRepository[q.into], q, (*quarry).compare)
	all.byRepository[q.into] = slices.Insert(all.byRepository[q.into], at, q)
	all.count(q, 1)
}

// removeSelected takes out and returns those of the selected events, or all if there is no selection.
func (all *quarries) removeSelected(selected *selection) map[wire.ID]*quarry {
	if selected == nil {
		removed := all.byID
		*all = newQuarries()
		return removed
	}
	removed := map[wire.ID]*quarry{}
	for id := range selected.events {
		q := all.byID[id]
		if q == nil {
			continue
		}
		removed[id] = q
		delete(all.byID, id)
		all.byRepository[q.into] = slices.DeleteFunc(all.byRepository[q.into], func(other *quarry) bool { return other == q })
		if len(all.byRepository[q.into]) == 0 {
			delete(all.byRepository, q.into)
		}
		all.count(q, -1)
	}
	return removed
}

func (all *quarries) count(q *quarry, change int) {
	if q.lost() {
		all.lost += change
	}
	if !q.state {
		return
	}
	for _, url := range q.sources {
		all.stateSources[url] += change
		if all.stateSources[url] == 0 {
			delete(all.stateSources, url)
		}
	}
}

func anyLacking(byID map[wire.ID]*quarry) bool {
	for _, q := range byID {
		if q.lacking() {
			return true
		}
	}
	return false
}
