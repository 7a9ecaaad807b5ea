package demo

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

const identifier = "countdown"

// git runs a command in the demonstration's folder, unless it names a bare repository's.
func (story *story) git(ctx context.Context, command git.Command) (string, error) {
	if command.Directory == "" {
		command.Directory = story.dir
	} else {
		command.Environment = append(command.Environment, "GIT_DIR=.")
	}
	return story.runner.Output(ctx, command)
}

// hostedRoot is the live server's folder of repositories.
func (story *story) hostedRoot() string { return filepath.Join(story.dir, "hosted") }

// createProject gives the live server a repository with two branches and an annotated tag.
func (story *story) createProject(ctx context.Context) (nip34.Refs, error) {
	const signature = "Maintainer <maintainer@example.com> now"
	data := func(text string) string { return fmt.Sprintf("data %d\n%s\n", len(text), text) }
	var history strings.Builder
	var text string
	for count := 10; count > 0; count-- {
		text += fmt.Sprintln(count)
		fmt.Fprintf(&history, "commit refs/heads/main\ncommitter %s\n%sM 644 inline countdown.txt\n%s",
			signature, data(fmt.Sprint("Count ", count)), data(text))
	}
	fmt.Fprintf(&history, "tag v1.0\nfrom refs/heads/main\ntagger %s\n%s", signature, data("Ready"))
	fmt.Fprintf(&history, "commit refs/heads/liftoff\ncommitter %s\n%sfrom refs/heads/main\nM 644 inline countdown.txt\n%s",
		signature, data("Lift off"), data(text+"Liftoff!\n"))

	dir := filepath.Join(story.hostedRoot(), identifier+".git")
	for _, command := range []git.Command{
		{Words: git.Words("init", "--bare", "--initial-branch=main"), Operands: []string{dir}},
		{Words: git.Words("fast-import", "--date-format=now"), Directory: dir, Stdin: strings.NewReader(history.String())},
	} {
		if _, err := story.git(ctx, command); err != nil {
			return nip34.Refs{}, err
		}
	}
	return story.lsRemote(ctx, dir)
}

// lsRemote returns the branches, tags and default branch at a URL or path.
func (story *story) lsRemote(ctx context.Context, url string) (nip34.Refs, error) {
	listing, err := story.git(ctx, git.Command{Words: git.Words("ls-remote", "--symref"), Operands: []string{url}})
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	for line := range strings.Lines(listing) {
		value, text, _ := strings.Cut(strings.TrimSpace(line), "\t")
		if head, symbolic := strings.CutPrefix(value, "ref: "); symbolic {
			refs.Head = nip34.RefName(head)
		} else if name, err := nip34.ParseRefName(text); err == nil {
			refs.Tips[name] = nip34.ObjectID(value)
		}
	}
	return refs, err
}

// verify runs git fsck, and counts the objects that it passed.
func (story *story) verify(ctx context.Context, dir string) (objects int, _ error) {
	if _, err := story.git(ctx, git.Command{Words: git.Words("fsck", "--full", "--strict"), Directory: dir}); err != nil {
		return 0, err
	}
	listing, err := story.git(ctx, git.Command{Words: git.Words("rev-list", "--objects", "--all"), Directory: dir})
	return strings.Count(listing, "\n"), err
}
