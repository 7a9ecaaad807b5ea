package parcel

import (
	"errors"
	"math/bits"
	"slices"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

// Begin returns the request that resumes the transfer into a repository, if one
// was broken off. Otherwise it asks for as many of the wants as one request can name.
func (office *Office) Begin(into nip34.Repository, wants []nip34.ObjectID) (linkwire.GetPack, error) {
	switch request, err := office.brokenOff(into); {
	case errors.Is(err, errSpoiled):
		if err := office.Drop(into); err != nil {
			return linkwire.GetPack{}, err
		}
	case err != nil || request.Offset > 0:
		return request, err
	}
	haves, err := office.haves(into)
	wants = distinct(wants)
	return linkwire.GetPack{Repository: into, Wants: wants[:min(len(wants), limits.LinkBatchItems-limits.LinkHaves)], Haves: haves}, err
}

// haves are a repository's tips and, since the other side may never have seen those, some of their ancestors.
func (office *Office) haves(into nip34.Repository) ([]nip34.ObjectID, error) {
	refs, exists, err := office.store.BaseRefs(into)
	if err == nil && !exists {
		err = bare.ErrNoRepository
	}
	if err != nil || len(refs.Tips) == 0 {
		return nil, err
	}
	tips := likeliestFirst(refs)
	commits, parents, err := office.store.FirstParents(office.open, into, tips, limits.LinkAncestry)
	if err != nil {
		if office.open.Err() != nil || errors.Is(err, bare.ErrNoRepository) {
			return nil, err
		}
		// Objects have been lost, so no tip can be trusted to have its history.
		office.log.Warn("cannot read a repository's history, so asking for all of it", "repository", into, "error", err)
		return nil, nil
	}
	// A line of history starts at a branch, or else at a commit that only a tag shows.
	ancestors := landmarks(slices.Concat(tips, commits), parents)
	ancestors = ancestors[:min(len(ancestors), max(limits.LinkHaves/2, limits.LinkHaves-len(tips)))]
	return distinct(slices.Concat(ancestors, tips[:min(len(tips), limits.LinkHaves-len(ancestors))])), nil
}

// likeliestFirst orders tips by how much of a pack they are likely to save: the default branch, other branches, the rest.
func likeliestFirst(refs nip34.Refs) (tips []nip34.ObjectID) {
	rank := func(name nip34.RefName) int {
		switch {
		case name == refs.Head:
			return 0
		case name.Branch():
			return 1
		}
		return 2
	}
	seen := map[nip34.ObjectID]bool{}
	for _, name := range slices.SortedStableFunc(slices.Values(refs.Names()), func(a, b nip34.RefName) int { return rank(a) - rank(b) }) {
		if tip := refs.Tips[name]; !seen[tip] {
			tips, seen[tip] = append(tips, tip), true
		}
	}
	return tips
}

// landmarks walks back from each start until it meets an earlier walk, and uses up
// parents. It takes every commit at first, so that a short divergence costs
// nothing, and then doubles its stride, so that a long one at most doubles the pack.
func landmarks(starts []nip34.ObjectID, parents map[nip34.ObjectID]nip34.ObjectID) (marks []nip34.ObjectID) {
	const dense = 16
	for _, commit := range starts {
		for distance := uint(0); ; distance++ {
			parent, unwalked := parents[commit]
			if !unwalked {
				break
			}
			delete(parents, commit)
			if _, goesOn := parents[parent]; distance < dense || bits.OnesCount(distance) == 1 || !goesOn {
				marks = append(marks, commit)
			}
			commit = parent
		}
	}
	return marks
}
