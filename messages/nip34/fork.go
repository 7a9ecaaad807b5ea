package nip34

import (
	"errors"
	"strings"

	"graspd/messages/wire"
)

// Fork is a branch tip that one maintainer signed and another's state displaced, or their own from a linked node.
type Fork struct {
	Branch RefName
	Author wire.PubKey
	Tip    ObjectID
}

// Ref is where the fork shows: refs/forks/<branch>@<npub>. It may be too long to be legal.
func (fork Fork) Ref() RefName {
	return RefName(ForkPrefix + strings.TrimPrefix(string(fork.Branch), BranchPrefix) + "@" + fork.Author.Npub())
}

// Legal reports whether a fork that no state vouches for is fit to be shown to git.
func (fork Fork) Legal() bool {
	tip, badTip := ParseObjectID(string(fork.Tip))
	_, badBranch := ParseRefName(string(fork.Branch))
	_, badRef := ParseRefName(string(fork.Ref()))
	return errors.Join(badTip, badBranch, badRef) == nil && tip == fork.Tip && fork.Branch.Branch()
}

// Displaced is Dropped, except that an author may drop their own at will.
func Displaced(loser, winner *State) []Fork {
	if loser.Event.Author == winner.Event.Author {
		return nil
	}
	return Dropped(loser, winner)
}

// Dropped lists the loser's branch tips that the winner does not have under
// the same name, the default branch first.
func Dropped(loser, winner *State) (forks []Fork) {
	add := func(name RefName) {
		if tip := loser.Refs.Tips[name]; name.Branch() && tip != "" && tip != winner.Refs.Tips[name] {
			forks = append(forks, Fork{Branch: name, Author: loser.Event.Author, Tip: tip})
		}
	}
	add(loser.Refs.Head)
	for _, name := range loser.Refs.Names() {
		if name != loser.Refs.Head {
			add(name)
		}
	}
	return forks
}

// Clashes reports whether git cannot hold both refs, because one would be the other's folder.
func (name RefName) Clashes(other RefName) bool {
	if len(name) > len(other) {
		name, other = other, name
	}
	return len(name) < len(other) && other[len(name)] == '/' && other[:len(name)] == name
}
