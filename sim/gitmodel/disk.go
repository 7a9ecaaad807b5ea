package gitmodel

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// The ways in which an operation fails.
var (
	ErrNoRepository = errors.New("no such repository")
	ErrBadPack      = errors.New("the pack is corrupt or incomplete")
	ErrLacksWanted  = errors.New("the pack lacks the wanted objects")
)

// Disk is one node's repositories. It implements actors.Git.
type Disk struct {
	graph        Graph
	repositories map[nip34.Repository]*repository
	receiving    map[nip34.Repository]int
}

type repository struct {
	objects map[nip34.ObjectID]bool
	refs    nip34.Refs
}

// Pack is objects on their way.
type Pack struct {
	Objects []nip34.ObjectID
	Corrupt bool
}

// NewDisk makes a disk with no repositories.
func NewDisk(graph Graph) *Disk {
	return &Disk{graph: graph, repositories: map[nip34.Repository]*repository{}, receiving: map[nip34.Repository]int{}}
}

// Repositories lists those that exist, in order.
func (disk *Disk) Repositories() []nip34.Repository {
	return slices.SortedFunc(maps.Keys(disk.repositories), nip34.Repository.Compare)
}

// Has reports whether a repository has an object.
func (disk *Disk) Has(name nip34.Repository, id nip34.ObjectID) bool {
	found := disk.repositories[name]
	return found != nil && found.objects[id]
}

// Receiving notes that a pack is on its way into a repository, until done is called.
func (disk *Disk) Receiving(name nip34.Repository) (done func()) {
	disk.receiving[name]++
	return func() { disk.receiving[name]-- }
}

// Intake keeps a pack if it is sound and brings the wanted objects: all of them
// or, if partial, at least one. It returns those that the repository then has, in order.
func (disk *Disk) Intake(name nip34.Repository, pack Pack, wanted []nip34.ObjectID, partial bool) (found []nip34.ObjectID, err error) {
	into := disk.repositories[name]
	if into == nil {
		return nil, ErrNoRepository
	}
	arrived := make(map[nip34.ObjectID]bool, len(pack.Objects))
	for _, id := range pack.Objects {
		arrived[id] = true
	}
	lacks := func(id nip34.ObjectID) bool { return !arrived[id] && !into.objects[id] }
	if pack.Corrupt || slices.ContainsFunc(pack.Objects, func(id nip34.ObjectID) bool { return slices.ContainsFunc(disk.graph[id].Links, lacks) }) {
		return nil, ErrBadPack
	}
	wanted = slices.Compact(slices.Sorted(slices.Values(wanted)))
	found = slices.DeleteFunc(slices.Clone(wanted), lacks)
	if len(found) < len(wanted) && (!partial || len(found) == 0) {
		return nil, ErrLacksWanted
	}
	maps.Copy(into.objects, arrived)
	return found, nil
}

func (disk *Disk) Refs(name nip34.Repository) (refs nip34.Refs, exists bool, err error) {
	found := disk.repositories[name]
	if found == nil {
		return nip34.Refs{}, false, nil
	}
	return clone(found.refs), true, nil
}

// clone always has a map, as refs read from a disk do.
func clone(refs nip34.Refs) nip34.Refs {
	tips := make(map[nip34.RefName]nip34.ObjectID, len(refs.Tips))
	maps.Copy(tips, refs.Tips)
	return nip34.Refs{Head: refs.Head, Tips: tips}
}

func (disk *Disk) Objects(name nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	types := map[nip34.ObjectID]nip34.ObjectType{}
	for _, id := range ids {
		if disk.Has(name, id) {
			types[id] = disk.graph.Type(id)
		}
	}
	return types, nil
}

func (disk *Disk) Reached(name nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error) {
	if disk.repositories[name] == nil {
		return nil, ErrNoRepository
	}
	for _, id := range slices.Concat(roots, commits) {
		if !disk.Has(name, id) {
			return nil, fmt.Errorf("%s does not have %s", name, id)
		}
	}
	reached := slices.DeleteFunc(disk.graph.Reach(roots...), func(id nip34.ObjectID) bool { return !slices.Contains(commits, id) })
	slices.Sort(reached)
	return reached, nil
}

func (disk *Disk) Create(name nip34.Repository) error {
	if disk.repositories[name] == nil {
		disk.repositories[name] = &repository{objects: map[nip34.ObjectID]bool{}, refs: nip34.Refs{Head: nip34.DefaultHead}}
	}
	return nil
}

// Copy brings only what is asked for, except that an empty repository gets all
// of the source, as the real one does by hard links.
func (disk *Disk) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	if disk.repositories[to] == nil {
		return ErrNoRepository
	}
	ids = slices.DeleteFunc(slices.Clone(ids), func(id nip34.ObjectID) bool { return disk.Has(to, id) })
	for _, id := range ids {
		if !disk.Has(from, id) {
			return fmt.Errorf("%s does not have %s", from, id)
		}
	}
	pack := Pack{Objects: disk.graph.Reach(ids...)}
	if len(ids) > 0 && len(disk.repositories[to].objects) == 0 {
		pack.Objects = slices.Collect(maps.Keys(disk.repositories[from].objects))
	}
	_, err := disk.Intake(to, pack, ids, false)
	return err
}

// SetRefs trusts its caller, as the real one does, so that a checker can catch a dangling ref.
func (disk *Disk) SetRefs(name nip34.Repository, refs nip34.Refs) error {
	if _, err := nip34.ParseRefName(string(refs.Head)); err != nil {
		return fmt.Errorf("HEAD: %w", err)
	}
	found := disk.repositories[name]
	if found == nil {
		return ErrNoRepository
	}
	found.refs = clone(refs)
	return nil
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
func (disk *Disk) RefsAmong(repository nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	refs, exists, err := disk.Refs(repository)
	if !exists {
		return refs, false, err
	}
	return refs.Among(pulls), true, nil
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (disk *Disk) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	shown, _, err := disk.Refs(repository)
	if err != nil {
		return err
	}
	return disk.SetRefs(repository, shown.ReplaceAmong(refs, pulls))
}

func (disk *Disk) Prune(name nip34.Repository, keep []nip34.ObjectID) (done bool, err error) {
	found := disk.repositories[name]
	if busy := disk.receiving[name] > 0; busy || found == nil {
		return !busy, nil
	}
	roots := slices.DeleteFunc(slices.Concat(found.refs.Objects(), keep), func(id nip34.ObjectID) bool { return !found.objects[id] })
	clear(found.objects)
	for _, id := range disk.graph.Reach(roots...) {
		found.objects[id] = true
	}
	return true, nil
}

func (disk *Disk) Remove(name nip34.Repository) error {
	delete(disk.repositories, name)
	return nil
}

// Replace is Create, since nothing backs this disk up.
func (disk *Disk) Replace(name nip34.Repository, _ []nip34.ObjectID) error { return disk.Create(name) }
