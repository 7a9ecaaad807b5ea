package nip34

import (
	"maps"

	"graspd/messages/wire"
)

// A repository has a ref for every pull request, and strangers decide how many
// that is. So its refs can be read and set with only some of those among them.

// Among returns the refs without those of pull requests other than these.
func (refs Refs) Among(pulls []wire.ID) Refs {
	wanted := wire.SetOf(pulls...)
	part := Refs{Head: refs.Head, Tips: map[RefName]ObjectID{}}
	for name, tip := range refs.Tips {
		id, isPull := name.PullRequest()
		if _, isWanted := wanted[id]; !isPull || isWanted {
			part.Tips[name] = tip
		}
	}
	return part
}

// ReplaceAmong returns the refs with part in the place of all that Among would return.
func (refs Refs) ReplaceAmong(part Refs, pulls []wire.ID) Refs {
	replaced := Refs{Head: part.Head, Tips: make(map[RefName]ObjectID, len(refs.Tips))}
	maps.Copy(replaced.Tips, refs.Tips)
	for name := range refs.Among(pulls).Tips {
		delete(replaced.Tips, name)
	}
	maps.Copy(replaced.Tips, part.Tips)
	return replaced
}
