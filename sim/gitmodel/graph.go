// Package gitmodel is git reduced to what the actors can tell apart: objects
// that name other objects, and repositories that hold some of them. It passes
// the same contract tests as the repositories on disk, and does no I/O.
package gitmodel

import (
	"cmp"

	"graspd/messages/nip34"
)

// Graph is every object in the world. One that is not listed is a commit with no parents.
type Graph map[nip34.ObjectID]Object

// Object is one git object.
type Object struct {
	// Type is a commit's if empty.
	Type  nip34.ObjectType
	Links []nip34.ObjectID
}

// Type returns an object's type.
func (graph Graph) Type(id nip34.ObjectID) nip34.ObjectType {
	return cmp.Or(graph[id].Type, nip34.Commit)
}

// Reach lists the objects and all that they reach, once each.
func (graph Graph) Reach(ids ...nip34.ObjectID) (reached []nip34.ObjectID) {
	seen := map[nip34.ObjectID]bool{}
	visit := func(ids []nip34.ObjectID) {
		for _, id := range ids {
			if !seen[id] {
				seen[id], reached = true, append(reached, id)
			}
		}
	}
	visit(ids)
	for next := 0; next < len(reached); next++ {
		visit(graph[reached[next]].Links)
	}
	return reached
}
