package gittest

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/messages/nip34"
)

// WorkingCopy is a repository with a work tree, removed when its test ends.
// Its methods fail the test if git does.
type WorkingCopy struct {
	Dir string
	t   testing.TB
}

// New makes an empty working copy on the branch main.
func New(t testing.TB) *WorkingCopy {
	t.Helper()
	work := &WorkingCopy{Dir: t.TempDir(), t: t}
	work.Git("init", "--quiet", "--initial-branch=main")
	return work
}

// Clone makes a working copy of a URL, with any further options of git clone.
func Clone(t testing.TB, url string, options ...string) *WorkingCopy {
	t.Helper()
	work := &WorkingCopy{Dir: t.TempDir(), t: t}
	work.Git(append(append([]string{"clone", "--quiet"}, options...), "--", url, ".")...)
	return work
}

// Git runs a command that must succeed, and returns its trimmed output.
func (work *WorkingCopy) Git(args ...string) string {
	work.t.Helper()
	return Git(work.t, work.Dir, args...)
}

// Try runs a command that may fail.
func (work *WorkingCopy) Try(args ...string) (string, error) { return Try(work.Dir, args...) }

// Commit adds a small file to the current branch. No two such commits are the same.
func (work *WorkingCopy) Commit() nip34.ObjectID {
	work.t.Helper()
	name := rand.Text()
	return work.CommitFile(name+".txt", []byte(name+"\n"))
}

// CommitFile writes a file at the top of the work tree and commits it.
func (work *WorkingCopy) CommitFile(name string, content []byte) nip34.ObjectID {
	work.t.Helper()
	if err := os.WriteFile(filepath.Join(work.Dir, name), content, 0o600); err != nil {
		work.t.Fatal(err)
	}
	work.Git("add", "--", name)
	work.Git("commit", "--quiet", "--message", "Write "+name)
	return work.Resolve("HEAD")
}

// Branch starts a branch at the current commit and switches to it.
func (work *WorkingCopy) Branch(name string) {
	work.t.Helper()
	work.Git("switch", "--quiet", "--create", name)
}

// Switch goes to an existing branch.
func (work *WorkingCopy) Switch(name string) {
	work.t.Helper()
	work.Git("switch", "--quiet", name)
}

// Tag puts an annotated tag on the current commit and returns the tag object.
func (work *WorkingCopy) Tag(name string) nip34.ObjectID {
	work.t.Helper()
	work.Git("tag", "--annotate", "--message", "Release "+name, name)
	return work.Resolve(nip34.TagPrefix + name)
}

// Resolve returns the object that a revision such as "main~2" names.
func (work *WorkingCopy) Resolve(revision string) nip34.ObjectID {
	work.t.Helper()
	return nip34.ObjectID(work.Git("rev-parse", "--verify", revision))
}

// Refs returns the branches and tags, with the current branch as Head: what a state would sign.
func (work *WorkingCopy) Refs() nip34.Refs {
	work.t.Helper()
	refs := nip34.Refs{Head: nip34.RefName(work.Git("symbolic-ref", "HEAD")), Tips: map[nip34.RefName]nip34.ObjectID{}}
	listing := work.Git("for-each-ref", "--format=%(refname) %(objectname)", nip34.BranchPrefix, nip34.TagPrefix)
	for line := range strings.Lines(listing) {
		name, id, _ := strings.Cut(strings.TrimSpace(line), " ")
		refs.Tips[nip34.RefName(name)] = nip34.ObjectID(id)
	}
	return refs
}

// Pack returns a pack of what the revisions reach. With one such as "^main~1" it is thin.
func (work *WorkingCopy) Pack(revisions ...string) []byte {
	work.t.Helper()
	input := strings.NewReader(strings.Join(revisions, "\n") + "\n")
	pack, err := run(work.Dir, input, "pack-objects", "--quiet", "--revs", "--thin", "--stdout")
	if err != nil {
		work.t.Fatal(err)
	}
	return pack
}

// Fsck fails the test unless the repository is sound and complete.
func (work *WorkingCopy) Fsck() {
	work.t.Helper()
	Fsck(work.t, work.Dir)
}
