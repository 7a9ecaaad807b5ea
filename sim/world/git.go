package world

import (
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// git is the modelled repositories on a disk that can fail.
type git struct{ *life }

func (g git) Refs(repository nip34.Repository) (nip34.Refs, bool, error) {
	return g.Disk.Refs(repository)
}

func (g git) Objects(repository nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	return g.Disk.Objects(repository, ids)
}

func (g git) Reached(repository nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error) {
	return g.Disk.Reached(repository, roots, commits)
}

func (g git) Create(repository nip34.Repository) error {
	return g.write(history.Created{Repository: repository}, "", func() error { return g.Disk.Create(repository) })
}

// Replace is Create, since the simulator takes no backups.
func (g git) Replace(repository nip34.Repository, _ []nip34.ObjectID) error {
	return g.Create(repository)
}

func (g git) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	return g.write(nil, AfterObjects, func() error { return g.Disk.Copy(from, to, ids) })
}

func (g git) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	return g.write(history.Shown{Repository: repository, Refs: refs}, AfterRefs, func() error { return g.Disk.SetRefs(repository, refs) })
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
func (g git) RefsAmong(repository nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	refs, exists, err := g.Refs(repository)
	if !exists {
		return refs, false, err
	}
	return refs.Among(pulls), true, nil
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (g git) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	shown, _, err := g.Refs(repository)
	if err != nil {
		return err
	}
	return g.SetRefs(repository, shown.ReplaceAmong(refs, pulls))
}

func (g git) Remove(repository nip34.Repository) error {
	return g.write(history.Removed{Repository: repository}, "", func() error {
		delete(g.spools, repository)
		return g.Disk.Remove(repository)
	})
}

func (g git) Prune(repository nip34.Repository, keep []nip34.ObjectID) (done bool, err error) {
	had := slices.DeleteFunc(slices.Sorted(maps.Keys(g.options.Graph)), func(id nip34.ObjectID) bool { return !g.Disk.Has(repository, id) })
	err = g.write(nil, "", func() (err error) {
		done, err = g.Disk.Prune(repository, keep)
		return err
	})
	if done {
		lost := slices.DeleteFunc(had, func(id nip34.ObjectID) bool { return g.Disk.Has(repository, id) })
		g.note(history.Pruned{Repository: repository, Lost: lost})
	}
	return done, err
}

func (g git) intake(into nip34.Repository, pack gitmodel.Pack, wanted []nip34.ObjectID, partial bool) error {
	return g.write(nil, AfterObjects, func() error {
		_, err := g.Disk.Intake(into, pack, wanted, partial)
		return err
	})
}

// write changes the disk if it can be changed, then reports the fact and passes the point, if given.
func (g git) write(fact history.Fact, point Point, change func() error) error {
	err := g.writeError()
	if err == nil {
		err = change()
	}
	if err != nil {
		return err
	}
	if fact != nil {
		g.note(fact)
	}
	if point != "" {
		g.reach(point)
	}
	return nil
}
