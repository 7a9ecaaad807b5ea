package bare

import (
	"context"
	"errors"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// objectTypes has an entry for each object that is present.
type objectTypes = map[nip34.ObjectID]nip34.ObjectType

// Objects returns the types of those objects that a repository has. One that
// does not exist has none. Housekeeping then keeps them for its whole grace.
func (store *Store) Objects(repository nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
	visit := store.visit(repository)
	defer visit.end()
	// Holding the files keeps a merge from hiding an object, and a pack from being seen before it is durable.
	visit.files.RLock()
	defer visit.files.RUnlock()
	packs, loose, err := inventory(visit.folder)
	if errors.Is(err, ErrNoRepository) || (err == nil && len(packs) == 0 && !loose) {
		return objectTypes{}, nil
	}
	if err == nil {
		err = reprieve(visit.folder, ids)
	}
	if err != nil {
		return nil, err
	}
	return store.lookUp(context.Background(), view{folder: visit.folder}, ids)
}

// lookUp starts git only for a repository that it cannot read itself.
func (store *Store) lookUp(ctx context.Context, view view, ids []nip34.ObjectID) (objectTypes, error) {
	folders := []string{view.folder}
	if view.quarantine != "" {
		folders = []string{view.quarantine, view.folder}
	}
	if types, err := findTypes(ids, folders...); err == nil {
		return types, nil
	}
	return store.lookUpAt(ctx, view.aim, ids)
}

func (store *Store) lookUpAt(ctx context.Context, aim func(git.Command) git.Command, ids []nip34.ObjectID) (objectTypes, error) {
	types := objectTypes{}
	input := idLines("", ids)
	if input == "" {
		return types, nil
	}
	output, err := store.runner.Output(ctx, aim(git.Command{
		Words: git.Words("cat-file", "--buffer", "--batch-check=%(objectname) %(objecttype)"),
		Stdin: strings.NewReader(input),
	}))
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(output) {
		if id, kind, _ := strings.Cut(strings.TrimSpace(line), " "); kind != "missing" {
			types[nip34.ObjectID(id)] = nip34.ObjectType(kind)
		}
	}
	return types, nil
}

// storable reports whether a SHA-1 repository could have the object. Git would
// take any other text, 64 hex digits included, for the name of a ref.
func storable(id nip34.ObjectID) bool {
	const sha1Digits = 40
	notHex := func(c rune) bool { return (c < '0' || c > '9') && (c < 'a' || c > 'f') }
	return len(id) == sha1Digits && !strings.ContainsFunc(string(id), notHex)
}

// idLines writes the storable ids for git's standard input.
func idLines(prefix string, ids []nip34.ObjectID) string {
	var lines strings.Builder
	for _, id := range ids {
		if storable(id) {
			lines.WriteString(prefix + string(id) + "\n")
		}
	}
	return lines.String()
}

// partition splits ids, in order and once each, by whether they are among the types.
func partition(ids []nip34.ObjectID, types objectTypes) (present, absent []nip34.ObjectID) {
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		if _, found := types[id]; found {
			present = append(present, id)
		} else {
			absent = append(absent, id)
		}
	}
	return present, absent
}
