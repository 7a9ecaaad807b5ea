package repo

import (
	"bytes"
	"cmp"
	"time"

	"github.com/google/btree"

	"graspd/messages/wire"
)

// deadline is when something should be looked at again.
type deadline struct {
	// subject is what a step must load to do so.
	subject deadlineSubject
	// id is the event or upload for which a push or a fetch can put the deadline off, or zero.
	id wire.ID
	at time.Time
	// distant is set for the end of a fork or a departure, which is not worth an actor's waiting.
	distant bool
}

// deadlineSubject is an event's id or, if isPerson, a public key.
type deadlineSubject struct {
	key      [len(wire.ID{})]byte
	isPerson bool
}

func eventSubject(id wire.ID) deadlineSubject       { return deadlineSubject{key: id} }
func personSubject(key wire.PubKey) deadlineSubject { return deadlineSubject{key: key, isPerson: true} }

// deadlines are all of an identifier's. A step replaces only those of the subjects that it loaded.
type deadlines struct {
	bySubject map[deadlineSubject][]*deadline
	inOrder   *btree.BTreeG[numberedDeadline]
	// near counts those that are not distant.
	near int
}

// numberedDeadline has a deadline's place among its subject's, so that no two are equal in the tree.
type numberedDeadline struct {
	*deadline
	number int
}

func newDeadlines() *deadlines {
	const degree = 8
	return &deadlines{
		bySubject: map[deadlineSubject][]*deadline{},
		inOrder: btree.NewG(degree, func(a, b numberedDeadline) bool {
			if a.subject.isPerson != b.subject.isPerson && a.at.Equal(b.at) {
				return b.subject.isPerson
			}
			return cmp.Or(a.at.Compare(b.at), bytes.Compare(a.subject.key[:], b.subject.key[:]), cmp.Compare(a.number, b.number)) < 0
		}),
	}
}

func (all *deadlines) add(each deadline) {
	all.inOrder.ReplaceOrInsert(numberedDeadline{&each, len(all.bySubject[each.subject])})
	all.bySubject[each.subject] = append(all.bySubject[each.subject], &each)
	if !each.distant {
		all.near++
	}
}

func (all *deadlines) remove(subject deadlineSubject) {
	for number, each := range all.bySubject[subject] {
		all.inOrder.Delete(numberedDeadline{each, number})
		if !each.distant {
			all.near--
		}
	}
	delete(all.bySubject, subject)
}

// replaced puts a step's deadlines in the place of those of the subjects that it selected, or of all if it had no selection.
func (all *deadlines) replaced(selected *selection, fresh []deadline) *deadlines {
	if selected == nil {
		all = newDeadlines()
	} else {
		for id := range selected.events {
			all.remove(eventSubject(id))
		}
		for key := range selected.people {
			all.remove(personSubject(key))
		}
	}
	for _, each := range fresh {
		all.add(each)
	}
	return all
}

// pending yields the deadlines in order, but for those that are overdue and deferred:
// the end of the push or fetch is a message, and they are looked at then.
func (all *deadlines) pending(busy underWay, yield func(*deadline) bool) {
	all.inOrder.Ascend(func(each numberedDeadline) bool {
		deferred := !busy.now.Before(each.at) && (busy.pushing(each.id) || busy.hunt.defers(busy.hunt.quarry(each.id), busy.now))
		return deferred || yield(each.deadline)
	})
}

// next is the first that is pending, or zero.
func (all *deadlines) next(busy underWay) (next time.Time) {
	all.pending(busy, func(first *deadline) bool {
		next = first.at
		return false
	})
	return next
}

// due returns the subjects of those whose time has come.
func (all *deadlines) due(busy underWay) (due concerns) {
	all.pending(busy, func(each *deadline) bool {
		switch {
		case busy.now.Before(each.at):
			return false
		case each.subject.isPerson:
			due.active = append(due.active, each.subject.key)
		default:
			due.events = append(due.events, each.subject.key)
		}
		return true
	})
	return due
}
