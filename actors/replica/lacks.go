package replica

import (
	"time"

	"github.com/google/btree"

	"graspd/messages/limits"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// lacks are the events that a source has proved it serves, and that this node does not.
// One leaves only when either of those stops being so, or to make room.
type lacks struct {
	byID map[wire.ID]lack
	// ids has them in order, so that a proof touches only those in its range.
	ids *btree.BTreeG[wire.ID]
	due *agenda[wire.ID]
	// refused are those with a bad verdict, by when it put them off to. The last gives way first.
	refused *agenda[wire.ID]
	// waiting are the refused events that an announcement might let in.
	waiting map[nip34.Identifier]wire.Set[wire.ID]
	// untried counts those without a verdict.
	untried int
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
	return &lacks{
		byID: map[wire.ID]lack{}, ids: btree.NewG(treeDegree, func(one, other wire.ID) bool { return one.Compare(other) < 0 }),
		due: newAgenda(wire.ID.Compare), refused: newAgenda(wire.ID.Compare), waiting: map[nip34.Identifier]wire.Set[wire.ID]{},
	}
}

func (l *lacks) count() int { return len(l.byID) }

func (l *lacks) has(id wire.ID) bool {
	_, found := l.byID[id]
	return found
}

// within lists, in order, those in a range.
func (l *lacks) within(keys merkle.Range) (ids []wire.ID) {
	l.ids.AscendGreaterOrEqual(keys.First, func(id wire.ID) bool {
		inRange := keys.Contains(id)
		if inRange {
			ids = append(ids, id)
		}
		return inRange
	})
	return ids
}

// add reports whether there was room. If not, a refused one gives way, or enough of those would keep out all others for good.
func (l *lacks) add(id wire.ID, now time.Time) (room bool) {
	if l.has(id) {
		return true
	}
	room = l.count() < limits.LinkLacking
	if !room {
		l.overflowed = true
		last, found := l.refused.last()
		if !found {
			return false
		}
		l.drop(last)
	}
	l.byID[id], l.untried, l.changed = lack{}, l.untried+1, true
	l.ids.ReplaceOrInsert(id)
	l.due.hurry(id, now)
	return room
}

func (l *lacks) drop(id wire.ID) {
	if l.has(id) {
		l.forget(id)
		delete(l.byID, id)
		l.ids.Delete(id)
		l.due.drop(id)
		l.changed = true
	}
}

func (l *lacks) dropIf(keys merkle.Range, drops func(wire.ID) bool) {
	for _, id := range l.within(keys) {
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
	l.byID[id] = outcome
	for _, identifier := range outcome.waitsFor {
		if l.waiting[identifier] == nil {
			l.waiting[identifier] = wire.SetOf[wire.ID]()
		}
		l.waiting[identifier][id] = struct{}{}
	}
	l.due.putOff(id, now, longestPause)
	if outcome.refused {
		l.refused.put(id, l.due.entries[id])
	}
}

// forget takes a lack out of the counts and the index.
func (l *lacks) forget(id wire.ID) {
	old := l.byID[id]
	if !old.tried {
		l.untried--
	}
	l.refused.drop(id)
	for _, identifier := range old.waitsFor {
		if delete(l.waiting[identifier], id); len(l.waiting[identifier]) == 0 {
			delete(l.waiting, identifier)
		}
	}
}

// announced hurries those that wait for an identifier. They wait again only if they are refused again.
func (l *lacks) announced(identifier nip34.Identifier, now time.Time) {
	for id := range l.waiting[identifier] {
		l.due.hurry(id, now)
	}
	delete(l.waiting, identifier)
}
