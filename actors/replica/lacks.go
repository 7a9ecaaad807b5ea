package replica

import (
	"maps"
	"slices"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// lacks are the events that a source has proved it serves, and that this node does not.
// One leaves only when either of those stops being so, or to make room.
type lacks struct {
	byID map[wire.ID]lack
	due  *agenda[wire.ID]
	// waiting are the refused events that an announcement might let in.
	waiting map[nip34.Identifier]wire.Set[wire.ID]
	// untried counts those without a verdict, and refused those with a bad one.
	untried, refused int
	// overflowed is set if some may have been missed since the spans were last forgotten.
	overflowed bool
	// changed is set until they are next saved.
	changed bool
}

type lack struct {
	tried, refused bool
	// reason is for a person.
	reason   string
	waitsFor []nip34.Identifier
}

func newLacks() *lacks {
	return &lacks{byID: map[wire.ID]lack{}, due: newAgenda(wire.ID.Compare), waiting: map[nip34.Identifier]wire.Set[wire.ID]{}}
}

func (l *lacks) count() int { return len(l.byID) }

func (l *lacks) has(id wire.ID) bool {
	_, found := l.byID[id]
	return found
}

func (l *lacks) sorted() []wire.ID { return slices.SortedFunc(maps.Keys(l.byID), wire.ID.Compare) }

// add reports whether there was room. If not, a refused one gives way, or enough of those would keep out all others for good.
func (l *lacks) add(id wire.ID, now time.Time) (room bool) {
	if l.has(id) {
		return true
	}
	if room = l.count() < limits.LinkLacking; !room {
		if l.overflowed = true; l.refused == 0 {
			return false
		}
		last, found := l.due.last(func(id wire.ID) bool { return l.byID[id].refused })
		if !found {
			return false
		}
		l.drop(last)
	}
	l.byID[id], l.untried, l.changed = lack{}, l.untried+1, true
	l.due.hurry(id, now)
	return room
}

func (l *lacks) drop(id wire.ID) {
	if l.has(id) {
		l.forget(id)
		delete(l.byID, id)
		l.due.drop(id)
		l.changed = true
	}
}

func (l *lacks) dropIf(drops func(wire.ID) bool) {
	for id := range l.byID {
		if drops(id) {
			l.drop(id)
		}
	}
}

// tried records how a try ended, and when the next is due.
func (l *lacks) tried(id wire.ID, outcome lack, now time.Time, longestPause time.Duration) {
	if !l.has(id) {
		return
	}
	l.forget(id)
	outcome.tried = true
	if l.byID[id] = outcome; outcome.refused {
		l.refused++
	}
	for _, identifier := range outcome.waitsFor {
		if l.waiting[identifier] == nil {
			l.waiting[identifier] = wire.SetOf[wire.ID]()
		}
		l.waiting[identifier][id] = struct{}{}
	}
	l.due.putOff(id, now, longestPause)
}

// forget takes a lack out of the counts and the index.
func (l *lacks) forget(id wire.ID) {
	old := l.byID[id]
	if !old.tried {
		l.untried--
	} else if old.refused {
		l.refused--
	}
	for _, identifier := range old.waitsFor {
		if delete(l.waiting[identifier], id); len(l.waiting[identifier]) == 0 {
			delete(l.waiting, identifier)
		}
	}
}

func (l *lacks) announced(identifier nip34.Identifier, now time.Time) {
	for id := range l.waiting[identifier] {
		l.due.hurry(id, now)
	}
}
