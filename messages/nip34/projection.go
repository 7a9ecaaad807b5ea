package nip34

import (
	"maps"

	"graspd/messages/wire"
)

// DefaultHead is the default branch of a repository that has no branches.
const DefaultHead RefName = BranchPrefix + "main"

// Preview is the part of a held state that has been pushed so far.
type Preview struct {
	State *State
	Names []RefName
}

// Project computes a repository's refs, and nothing else does. It starts from
// the branches and tags of base, lays the previews over them, oldest first,
// and adds a ref for each pull request's commit and for each fork.
func Project(base Refs, previews []Preview, commits map[wire.ID]ObjectID, forks []Fork) Refs {
	refs := Refs{Head: base.Head, Tips: make(map[RefName]ObjectID, len(base.Tips)+len(commits))}
	for name, target := range base.Tips {
		if name.Stated() {
			refs.Tips[name] = target
		}
	}
	for _, preview := range previews {
		refs.overlay(preview)
	}
	for id, commit := range commits {
		refs.Tips[PullRequestRef(id)] = commit
	}
	for _, fork := range forks {
		refs.Tips[fork.Ref()] = fork.Tip
	}
	refs.Head = refs.usableHead()
	return refs
}

func (refs *Refs) overlay(preview Preview) {
	signed := preview.State.Refs
	folders := map[RefName]bool{}
	for _, name := range preview.Names {
		target, exists := signed.Tips[name]
		if !exists {
			delete(refs.Tips, name)
			continue
		}
		refs.Tips[name] = target
		// The newer name wins where git cannot hold both.
		for folder := range name.folders() {
			delete(refs.Tips, folder)
		}
		folders[name] = true
	}
	maps.DeleteFunc(refs.Tips, func(name RefName, _ ObjectID) bool {
		for folder := range name.folders() {
			if folders[folder] {
				return true
			}
		}
		return false
	})
	if _, exists := refs.Tips[refs.Head]; !exists {
		refs.Head = signed.Head
	}
}

// usableHead falls back to a branch that exists, so that a clone has something to check out.
func (refs *Refs) usableHead() RefName {
	for _, name := range []RefName{refs.Head, DefaultHead, BranchPrefix + "master"} {
		if _, exists := refs.Tips[name]; exists {
			return name
		}
	}
	for _, name := range refs.Names() {
		if name.Branch() {
			return name
		}
	}
	if refs.Head != "" {
		return refs.Head
	}
	return DefaultHead
}
