package bare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"graspd/gitproto/git"
)

// ErrDamaged says that a repository's files are not as the node wrote them.
var ErrDamaged = errors.New("the repository is damaged")

// Verify returns what is wrong with a repository: files that fail their
// checksums or git fsck, objects without all they reach, and refs without their
// objects. It works on a replica, so nothing that the node does can mislead it.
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
		if err = store.fsck(ctx, view); err == nil {
			err = store.walkAll(ctx, view)
		}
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

// fsck overlooks the flaws that intake does.
func (store *Store) fsck(ctx context.Context, view view) error {
	exceptions := strings.Split(strings.TrimPrefix(strictness, "--strict="), ",")
	settings := []string{"GIT_CONFIG_COUNT=" + strconv.Itoa(len(exceptions))}
	for i, exception := range exceptions {
		flaw, level, _ := strings.Cut(exception, "=")
		settings = append(settings, fmt.Sprintf("GIT_CONFIG_KEY_%d=fsck.%s", i, flaw), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", i, level))
	}
	return store.runner.Run(ctx, view.aim(git.Command{
		Words: git.Words("fsck", "--full", "--no-dangling", "--no-progress"), Environment: settings,
	}))
}

// walkAll fails unless every object has all that it reaches. Fsck asks that only of those under a ref.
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
	return store.runner.Run(ctx, view.aim(git.Command{Words: git.Words("rev-list", "--objects", "--quiet", "--stdin"), Stdin: ids}))
}

// lastLines leaves out the notices that a replica's lack of refs draws.
func lastLines(stderr string) string {
	const mostLines = 3
	lines := slices.DeleteFunc(strings.Split(stderr, "\n"), func(line string) bool { return strings.HasPrefix(line, "notice:") })
	return strings.Join(lines[max(0, len(lines)-mostLines):], "; ")
}
