package gitload

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/process"
)

var everyRef = []string{"refs/heads/*:refs/heads/*", "refs/tags/*:refs/tags/*"}

// project is a bare repository on this side: what every server should give back.
type project struct {
	folder  string
	refs    forge.Refs
	objects int
}

func initBare(ctx context.Context, folder string) error {
	return process.Git{}.Run(ctx, "init", "--bare", "--quiet", "--initial-branch=main", folder)
}

func generateProject(ctx context.Context, folder string, history []byte) (*project, error) {
	if err := initBare(ctx, folder); err != nil {
		return nil, err
	}
	if err := (process.Git{Directory: folder, Stdin: history}).Run(ctx, "fast-import", "--quiet"); err != nil {
		return nil, err
	}
	// This gives the deltas that a developer's git would have found.
	if err := (process.Git{Directory: folder}).Run(ctx, "repack", "-adfq", "--no-write-bitmap-index"); err != nil {
		return nil, err
	}
	return openProject(ctx, folder)
}

func cloneProject(ctx context.Context, folder, url string) (*project, error) {
	if err := (process.Git{}).Run(ctx, "clone", "--bare", "--quiet", url, folder); err != nil {
		return nil, err
	}
	return openProject(ctx, folder)
}

func openProject(ctx context.Context, folder string) (*project, error) {
	git := process.Git{Directory: folder}
	// Loose refs would make upload-pack slower than on a well-kept host.
	if err := git.Run(ctx, "pack-refs", "--all"); err != nil {
		return nil, err
	}
	refs, err := listRefs(ctx, folder)
	if err != nil {
		return nil, err
	}
	if len(refs) == 0 {
		return nil, errors.New("the repository has no branch or tag")
	}
	count, err := git.Output(ctx, "rev-list", "--objects", "--all", "--count")
	if err != nil {
		return nil, err
	}
	objects, err := strconv.Atoi(count)
	return &project{folder, refs, objects}, err
}

// listRefs takes a folder or a URL.
func listRefs(ctx context.Context, repository string) (forge.Refs, error) {
	listing, err := process.Git{}.Output(ctx, "ls-remote", repository)
	refs := forge.Refs{}
	for line := range strings.Lines(listing) {
		noteRef(refs, line)
	}
	return refs, err
}

// noteRef takes a line of any of git's listings, if it is a branch or a tag.
func noteRef(refs forge.Refs, line string) {
	line, _, _ = strings.Cut(line, "\x00")
	fields := strings.Fields(line)
	if len(fields) < 2 || strings.HasSuffix(fields[1], "^{}") {
		return
	}
	if name := fields[1]; strings.HasPrefix(name, "refs/heads/") || strings.HasPrefix(name, "refs/tags/") {
		refs[name] = fields[0]
	}
}

func (project *project) checkRefs(refs forge.Refs) error {
	for name, id := range project.refs {
		if refs[name] != id {
			return fmt.Errorf("%s should be at %s, and is at %q", name, id, refs[name])
		}
	}
	if len(refs) != len(project.refs) {
		return fmt.Errorf("there should be %d branches and tags, and there are %d", len(project.refs), len(refs))
	}
	return nil
}

// checkCopy fails unless a repository has the project's refs, and all their history.
func (project *project) checkCopy(ctx context.Context, folder string) error {
	refs, err := listRefs(ctx, folder)
	if err != nil {
		return err
	}
	if err := project.checkRefs(refs); err != nil {
		return err
	}
	return process.Git{Directory: folder}.Run(ctx, "fsck", "--no-dangling")
}
