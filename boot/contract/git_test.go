package contract

import (
	"maps"
	"slices"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
)

type tips = map[nip34.RefName]nip34.ObjectID

// trial is one clause against one disk, on which the first repository exists and is empty.
type trial struct {
	*testing.T
	*project
	disk
}

func TestGit(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	for name, clause := range clauses {
		t.Run(name, func(t *testing.T) {
			test := func(t *testing.T, d disk) {
				must(t, d.Create(first))
				clause(trial{t, p, d})
			}
			t.Run("real", func(t *testing.T) { test(t, newRealDisk(t, p)) })
			t.Run("model", func(t *testing.T) { test(t, modelDisk{gitmodel.NewDisk(p.graph)}) })
		})
	}
}

var clauses = map[string]func(trial){
	"a new repository is empty, and creating it again changes nothing": func(t trial) {
		t.expectRefs(first, nip34.Refs{Head: nip34.DefaultHead})
		t.expectObjects(first)
		t.give(first, t.c1)
		shown := t.show(first, tips{"refs/heads/a": t.c1})
		t.expect(t.Create(first), succeeded)
		t.expectRefs(first, shown)
		t.expectObjects(first, t.c1)
	},
	"a missing repository has nothing and takes nothing": func(t trial) {
		t.give(first, t.c1)
		t.expectObjects(second)
		_, err := t.intake(second, t.whole(t.c1), ids{t.c1}, false)
		t.expect(err, noRepository)
		t.expect(t.SetRefs(second, nip34.Refs{Head: nip34.DefaultHead}), noRepository)
		t.expect(t.Copy(first, second, ids{t.c1}), noRepository)
		t.expect(t.Copy(first, second, ids{t.c2}), noRepository)
		t.expect(t.Copy(second, first, ids{t.c2}), failed)
		t.expectPrune(second, true)
		t.expect(t.Remove(second), succeeded)
		t.expectMissing(second)
	},
	"intake finds the wanted objects of every type, in order and once each": func(t trial) {
		wanted := ids{t.tag, t.tree, t.c1, t.blob, t.c1}
		t.expectIntake(t.whole(t.tag, t.lone), wanted, false, succeeded, wanted...)
		t.expectObjects(first, t.tag, t.lone)
		t.expectRefs(first, nip34.Refs{Head: nip34.DefaultHead})
	},
	"a pack may build on what the repository has, but not on its neighbours": func(t trial) {
		t.give(second, t.c1)
		t.expectIntake(t.since(t.c1, t.c3), ids{t.c3}, false, badPack)
		t.give(first, t.c1)
		t.expectIntake(t.since(t.c1, t.c3), ids{t.c3, t.c1}, false, succeeded, t.c3, t.c1)
		t.expectIntake(gitmodel.Pack{}, ids{t.c2}, false, succeeded, t.c2)
		t.expectObjects(first, t.c3)
	},
	"a whole intake needs every wanted object, and a partial one any": func(t trial) {
		t.expectIntake(t.whole(t.c1), ids{t.c1, t.c2}, false, lacksWanted)
		t.expectIntake(t.whole(t.c1), ids{t.c2, absent}, true, lacksWanted)
		t.expectObjects(first)
		t.expectIntake(t.whole(t.c1), ids{t.c1, t.c2}, true, succeeded, t.c1)
		t.expectObjects(first, t.c1)
	},
	"nothing is kept of a pack that is corrupt or incomplete anywhere": func(t trial) {
		for _, pack := range []gitmodel.Pack{
			{Objects: t.reach(t.lone), Corrupt: true},
			{Objects: without(t.reach(t.lone, t.c2), t.c1)},
			{Objects: without(t.reach(t.lone, t.c1), t.blob)},
			{Objects: append(t.reach(t.lone), t.tag)},
		} {
			t.expectIntake(pack, ids{t.lone}, true, badPack)
			t.expectObjects(first)
		}
	},
	"refs are replaced whole, and are never shared with the caller": func(t trial) {
		t.give(first, t.merge, t.tag)
		t.show(first, tips{"refs/heads/a": t.c1, "refs/tags/v1": t.tag})
		shown := nip34.Refs{Head: "refs/heads/unborn", Tips: tips{"refs/heads/a/b": t.merge, "refs/tags/file": t.blob}}
		given := maps.Clone(shown.Tips)
		t.expect(t.SetRefs(first, nip34.Refs{Head: shown.Head, Tips: given}), succeeded)
		clear(given)
		clear(t.expectRefs(first, shown).Tips)
		t.expectRefs(first, shown)
		t.expectRefs(first, t.show(first, nil))
		t.expectObjects(first, t.merge, t.tag)
	},
	"roots of any type reach themselves and their ancestors, through tags and merges": func(t trial) {
		t.give(first, t.merge, t.tag, t.lone)
		commits := ids{t.lone, t.side, t.c1, t.c2, t.c3, t.c1}
		for _, each := range []struct{ roots, want ids }{
			{nil, nil},
			{ids{t.blob, t.tree}, nil},
			{ids{t.tag, t.lone}, ids{t.c1, t.c2, t.lone}},
			{ids{t.merge}, ids{t.c1, t.c2, t.c3, t.side}},
		} {
			if got, err := t.Reached(first, each.roots, commits); err != nil || !slices.Equal(got, sorted(each.want...)) {
				t.Errorf("%.7s reach %.7s (%v), want %.7s", each.roots, got, err, sorted(each.want...))
			}
		}
		_, err := t.Reached(first, ids{t.merge}, ids{absent})
		t.expect(err, failed)
		_, err = t.Reached(second, ids{t.merge}, commits)
		t.expect(err, noRepository)
	},
	"the refs of pull requests that are not named are neither read nor changed": func(t trial) {
		t.give(first, t.c2)
		all := tips{"refs/heads/a": t.c1, "refs/tags/v1": t.c1}
		for number := range byte(40) {
			all[nip34.PullRequestRef(wire.ID{number})] = t.c1
		}
		shown := t.show(first, all)
		moved, deleted, added := wire.ID{1}, wire.ID{2}, wire.ID{99}
		pulls := []wire.ID{added, deleted, moved}
		part, exists, err := t.RefsAmong(first, pulls)
		if !exists || err != nil || len(part.Tips) != 4 || !part.Equal(shown.Among(pulls)) {
			t.Errorf("shows %v, %t, %v", part, exists, err)
		}
		part = nip34.Refs{Head: "refs/heads/b", Tips: tips{"refs/heads/b": t.c2, nip34.PullRequestRef(moved): t.c2, nip34.PullRequestRef(added): t.c2}}
		t.expect(t.SetRefsAmong(first, part, pulls), succeeded)
		t.expect(t.SetRefsAmong(first, nip34.Refs{}, pulls), failed)
		t.expectRefs(first, shown.ReplaceAmong(part, pulls))

		t.expect(t.SetRefsAmong(second, part, pulls), noRepository)
		if refs, exists, err := t.RefsAmong(second, pulls); exists || err != nil || !refs.Equal(nip34.Refs{}) {
			t.Errorf("a missing repository shows %v, %t, %v", refs, exists, err)
		}
	},
	"refs need a head": func(t trial) {
		t.expect(t.SetRefs(first, nip34.Refs{}), failed)
		t.expectRefs(first, nip34.Refs{Head: nip34.DefaultHead})
	},
	"a copy brings all that its objects reach, and may bring more of the source": func(t trial) {
		t.give(first, t.merge, t.lone)
		t.expect(t.Create(second), succeeded)
		t.expect(t.Copy(first, second, ids{t.c2}), succeeded)
		got := t.contents(t.T, t.disk, second)
		if len(without(t.reach(t.c2), got...)) > 0 || len(without(got, t.reach(t.merge, t.lone)...)) > 0 {
			t.Errorf("the copy has %.7s", got)
		}
		t.expect(t.Remove(first), succeeded)
		t.expectObjects(second, got...)
		t.expectRefs(second, nip34.Refs{Head: nip34.DefaultHead})
	},
	"a copy needs of the source only what the target lacks": func(t trial) {
		t.give(first, t.c2)
		t.give(second, t.lone)
		t.expect(t.Copy(first, second, ids{t.c2, t.c3}), failed)
		t.expectObjects(second, t.lone)
		t.expect(t.Copy(third, second, ids{t.lone}), succeeded)
		t.expect(t.Copy(first, second, ids{t.c2, t.lone}), succeeded)
		t.expectObjects(second, t.c2, t.lone)
	},
	"pruning leaves exactly what the refs and the kept objects reach": func(t trial) {
		t.give(first, t.merge, t.tag, t.lone)
		t.expect(t.Create(second), succeeded)
		t.expect(t.Copy(first, second, ids{t.merge, t.tag, t.lone}), succeeded)
		shown := t.show(first, tips{"refs/tags/v1": t.tag})
		t.expectPrune(first, true, t.side, absent)
		t.expectObjects(first, t.tag, t.side)
		t.expectRefs(first, shown)
		t.show(first, nil)
		// An absent commit keeps nothing, not even the parents that are here.
		t.expectPrune(first, true, t.merge, t.blob)
		t.expectObjects(first, t.blob)
		t.expectPrune(first, true)
		t.expectObjects(first)
		t.expectObjects(second, t.merge, t.tag, t.lone)
	},
	"pruning gives way to an intake into the same repository": func(t trial) {
		t.give(first, t.c1)
		t.give(second, t.c1)
		breakOff := t.receive(first)
		t.expectPrune(first, false)
		t.expectObjects(first, t.c1)
		t.expectPrune(second, true)
		breakOff()
		t.expectPrune(first, true)
		t.expectObjects(first)
	},
	"removal waits for nothing, and leaves nothing": func(t trial) {
		t.give(first, t.c1)
		t.give(third, t.c1)
		t.show(first, tips{"refs/heads/a": t.c1})
		breakOff := t.receive(first)
		t.expect(t.Remove(first), succeeded)
		t.expectMissing(first)
		t.expectPrune(first, false)
		breakOff()
		t.expect(t.Create(first), succeeded)
		t.expectObjects(first)
		t.expectRefs(first, nip34.Refs{Head: nip34.DefaultHead})
		t.expectObjects(third, t.c1)
	},
}

func (t trial) give(repository nip34.Repository, objects ...nip34.ObjectID) {
	t.Helper()
	must(t.T, t.Create(repository))
	_, err := t.intake(repository, t.whole(objects...), objects, false)
	must(t.T, err)
}

func (t trial) show(repository nip34.Repository, shown tips) nip34.Refs {
	t.Helper()
	refs := nip34.Refs{Head: "refs/heads/a", Tips: shown}
	must(t.T, t.SetRefs(repository, refs))
	return refs
}

func (t trial) expect(err error, want outcome) {
	t.Helper()
	if got := outcomeOf(err); got != want {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
}

func (t trial) expectIntake(pack gitmodel.Pack, wanted ids, partial bool, want outcome, found ...nip34.ObjectID) {
	t.Helper()
	got, err := t.intake(first, pack, wanted, partial)
	if t.expect(err, want); !slices.Equal(got, sorted(found...)) {
		t.Errorf("found %.7s, want %.7s", got, sorted(found...))
	}
}

func (t trial) expectPrune(repository nip34.Repository, want bool, keep ...nip34.ObjectID) {
	t.Helper()
	if done, err := t.Prune(repository, keep); done != want || err != nil {
		t.Errorf("pruning gave %t, %v, want %t", done, err, want)
	}
}

// expectObjects checks that a repository has these objects, all they reach, and no others.
func (t trial) expectObjects(repository nip34.Repository, objects ...nip34.ObjectID) {
	t.Helper()
	if got, want := t.contents(t.T, t.disk, repository), t.reach(objects...); !slices.Equal(got, want) {
		t.Errorf("has %.7s, want %.7s", got, want)
	}
}

// expectRefs also checks that there is a map, which a caller may add to.
func (t trial) expectRefs(repository nip34.Repository, want nip34.Refs) nip34.Refs {
	t.Helper()
	got, exists, err := t.Refs(repository)
	if !exists || err != nil || !got.Equal(want) || got.Tips == nil {
		t.Errorf("shows %#v, %t, %v, want %v", got, exists, err, want)
	}
	return got
}

func (t trial) expectMissing(repository nip34.Repository) {
	t.Helper()
	if refs, exists, err := t.Refs(repository); exists || err != nil || !refs.Equal(nip34.Refs{}) {
		t.Errorf("a missing repository shows %v, %t, %v", refs, exists, err)
	}
}
