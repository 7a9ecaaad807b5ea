package repo_test

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// object is the id of a made-up object, whose name can be read back from it.
func object(name string) nip34.ObjectID {
	sum := sha256.Sum256([]byte(name))
	return nip34.ObjectID((hex.EncodeToString([]byte(name+"\x00")) + hex.EncodeToString(sum[:]))[:40])
}

func nameOf(id nip34.ObjectID) string {
	raw, _ := hex.DecodeString(string(id))
	return string(raw[:slices.Index(raw, 0)])
}

// disk is an actors.Git that panics when it is asked for the impossible.
type disk struct {
	repositories map[nip34.Repository]*folder
	// broken fails every change, and intake stops pruning.
	broken error
	intake bool
	// walks counts the calls of Reached.
	walks int
}

type folder struct {
	refs    nip34.Refs
	objects map[nip34.ObjectID]nip34.ObjectType
}

// add stores commits, except that the name "blob" is a blob.
func (d *disk) add(repository nip34.Repository, names ...string) {
	for _, name := range names {
		d.repositories[repository].objects[object(name)] = nip34.Commit
		if name == "blob" {
			d.repositories[repository].objects[object(name)] = nip34.Blob
		}
	}
}

func (d *disk) has(repository nip34.Repository, id nip34.ObjectID) bool {
	return d.repositories[repository] != nil && d.repositories[repository].objects[id] != ""
}

func (d *disk) mustHave(repository nip34.Repository, ids []nip34.ObjectID) {
	for _, id := range ids {
		if !d.has(repository, id) {
			panic(fmt.Sprintf("%s lacks %s", repository, nameOf(id)))
		}
	}
}

func (d *disk) Refs(repository nip34.Repository) (nip34.Refs, bool, error) {
	if found := d.repositories[repository]; found != nil {
		return found.refs, true, nil
	}
	return nip34.Refs{}, false, nil
}

func (d *disk) Objects(repository nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	types := map[nip34.ObjectID]nip34.ObjectType{}
	for _, id := range ids {
		if d.has(repository, id) {
			types[id] = d.repositories[repository].objects[id]
		}
	}
	return types, nil
}

// Reached takes a commit's ancestors to be those whose names begin its own.
func (d *disk) Reached(repository nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error) {
	d.mustHave(repository, slices.Concat(roots, commits))
	d.walks++
	return slices.DeleteFunc(slices.Clone(commits), func(commit nip34.ObjectID) bool {
		return !slices.ContainsFunc(roots, func(root nip34.ObjectID) bool { return strings.HasPrefix(nameOf(root), nameOf(commit)) })
	}), nil
}

func (d *disk) Create(repository nip34.Repository) error {
	if d.broken == nil && d.repositories[repository] == nil {
		d.repositories[repository] = &folder{refs: nip34.Refs{Head: nip34.DefaultHead}, objects: map[nip34.ObjectID]nip34.ObjectType{}}
	}
	return d.broken
}

func (d *disk) Copy(from, to nip34.Repository, ids []nip34.ObjectID) error {
	d.mustHave(from, ids)
	if d.broken == nil {
		types, _ := d.Objects(from, ids)
		maps.Copy(d.repositories[to].objects, types)
	}
	return d.broken
}

func (d *disk) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	d.mustHave(repository, refs.Objects())
	if d.broken == nil {
		d.repositories[repository].refs = refs
	}
	return d.broken
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
func (d *disk) RefsAmong(repository nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	refs, exists, err := d.Refs(repository)
	if !exists {
		return refs, false, err
	}
	return refs.Among(pulls), true, nil
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (d *disk) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	shown, _, err := d.Refs(repository)
	if err != nil {
		return err
	}
	return d.SetRefs(repository, shown.ReplaceAmong(refs, pulls))
}

func (d *disk) Prune(repository nip34.Repository, keep []nip34.ObjectID) (bool, error) {
	if found := d.repositories[repository]; found != nil && !d.intake {
		keep = slices.Concat(keep, found.refs.Objects())
		maps.DeleteFunc(found.objects, func(id nip34.ObjectID, _ nip34.ObjectType) bool { return !slices.Contains(keep, id) })
	}
	return !d.intake, nil
}

func (d *disk) Remove(repository nip34.Repository) error {
	if d.broken == nil {
		delete(d.repositories, repository)
	}
	return d.broken
}

func (d *disk) Replace(repository nip34.Repository, _ []nip34.ObjectID) error {
	return d.Create(repository)
}
