//go:build linux

package soak

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"testing"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/go-git/go-git/v5/storage/filesystem"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

// history is a line of commits in a bare repository. It starts no process for
// one, which leaves the machine's time to the node.
type history struct {
	t       *testing.T
	dir     string
	objects *filesystem.Storage
	commits []nip34.ObjectID
	// brought has the objects that each commit adds.
	brought map[nip34.ObjectID][]plumbing.Hash
}

func newHistory(t *testing.T, dir string) *history {
	gittest.Git(t, "/", "init", "--quiet", "--bare", "--initial-branch=main", dir)
	return &history{t: t, dir: dir, objects: filesystem.NewStorage(osfs.New(dir), cache.NewObjectLRU(0)), brought: map[nip34.ObjectID][]plumbing.Hash{}}
}

func (history *history) tip() nip34.ObjectID { return history.commits[len(history.commits)-1] }

// commit replaces the one file with random bytes.
func (history *history) commit() nip34.ObjectID {
	const fileBytes = 20_000
	content, parent := make([]byte, fileBytes), ""
	_, _ = rand.Read(content)
	if len(history.commits) > 0 {
		parent = fmt.Sprintf("parent %s\n", history.tip())
	}
	const tester = "Tester <tester@example.com> 1700000000 +0000"
	blob := history.write(plumbing.BlobObject, content)
	tree := history.write(plumbing.TreeObject, append([]byte("100644 file\x00"), blob[:]...))
	commit := history.write(plumbing.CommitObject, fmt.Appendf(nil, "tree %s\n%sauthor %s\ncommitter %[3]s\n\nWrite\n", tree, parent, tester))
	check(history.t, history.objects.SetReference(plumbing.NewHashReference(plumbing.Main, commit)))
	history.commits = append(history.commits, nip34.ObjectID(commit.String()))
	history.brought[history.tip()] = []plumbing.Hash{commit, tree, blob}
	return history.tip()
}

func (history *history) write(kind plumbing.ObjectType, content []byte) plumbing.Hash {
	object := &plumbing.MemoryObject{}
	object.SetType(kind)
	must(object.Write(content))
	return must(history.objects.SetEncodedObject(object))
}

// pack has what one commit adds.
func (history *history) pack(commit nip34.ObjectID) []byte {
	var pack bytes.Buffer
	must(packfile.NewEncoder(&pack, history.objects, false).Encode(history.brought[commit], 0))
	return pack.Bytes()
}
