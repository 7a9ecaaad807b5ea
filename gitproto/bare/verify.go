package bare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"graspd/gitproto/git"
)

// ErrDamaged says that a repository's files are not as the node wrote them.
var ErrDamaged = errors.New("the repository is damaged")

// Verify returns what is wrong with a repository: files and objects that fail
// their checksums, objects without all they reach, and refs without their objects.
// It does not run git fsck, whose opinion of a sound object changes with git's
// version. It works on a replica, so nothing that the node does can mislead it.
func (store *Store) Verify(ctx context.Context, folder Folder) (problems []string, err error) {
	visit := store.visitFolder(folder)
	scratch := store.scratchPath()
	defer store.discard(scratch)
	replica, err := visit.replicate(scratch)
	visit.end()
	if errors.Is(err, ErrNoRepository) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if replica.flaw != nil {
		problems = append(problems, replica.flaw.Error())
	}
	if damaged := replica.damagedFiles(ctx); len(damaged) > 0 {
		return append(problems, damaged...), nil // git would only say the same at length
	}
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	view := view{folder: replica.folder}
	if len(replica.files) > 0 {
		err = store.walkAll(ctx, view)
	}
	var types objectTypes
	if err == nil {
		types, err = store.lookUp(ctx, view, replica.refs.Objects())
	}
	if exit, failed := errors.AsType[*git.ExitError](err); failed && exit.Code > 0 {
		return append(problems, "git finds its objects unsound: "+lastLines(exit.Stderr)), nil
	} else if err != nil {
		return nil, err
	}
	for _, name := range replica.refs.Names() {
		if id := replica.refs.Tips[name]; types[id] == "" {
			problems = append(problems, fmt.Sprintf("%s points at %s, which is missing", name, id))
		}
	}
	return problems, nil
}

func (replica replica) damagedFiles(ctx context.Context) (problems []string) {
	for _, name := range missingPacks(replica.files) {
		problems = append(problems, name+" is missing")
	}
	for _, name := range visible(replica.files) {
		if ctx.Err() != nil {
			break
		}
		if err := replica.checkSum(name); err != nil {
			problems = append(problems, err.Error())
		}
	}
	return problems
}

// walkAll fails unless every object, under a ref or not, matches its id and has all that it reaches.
func (store *Store) walkAll(ctx context.Context, view view) error {
	ids, err := store.ScratchFile()
	if err != nil {
		return err
	}
	defer ids.Close()
	err = store.runner.Run(ctx, view.aim(git.Command{
		Words: git.Words("cat-file", "--buffer", "--batch-all-objects", "--unordered", "--batch-check=%(objectname)"), Stdout: ids,
	}))
	if err != nil {
		return err
	}
	if _, err := ids.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return store.runner.Run(ctx, view.aim(git.Command{Words: git.Words("rev-list", "--objects", "--verify-objects", "--quiet", "--stdin"), Stdin: ids}))
}

func lastLines(stderr string) string {
	const mostLines = 3
	lines := strings.Split(stderr, "\n")
	return strings.Join(lines[max(0, len(lines)-mostLines):], "; ")
}
