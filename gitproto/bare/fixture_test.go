package bare

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var (
	first  = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "project"}
	second = nip34.Repository{Owner: wire.PubKey{2}, Identifier: "project"}
	absent = nip34.ObjectID(strings.Repeat("a", 40))
)

type fixture struct {
	*Store
	t *testing.T
}

// newFixture has the first repository, and checks at the end that nothing is left over.
func newFixture(t *testing.T) fixture {
	t.Helper()
	runner, err := git.Find(t.Context())
	must(t, err)
	// Git splits some lists of paths at colons.
	store, err := Open(filepath.Join(t.TempDir(), "data: git"), runner, slog.New(slog.DiscardHandler))
	must(t, err)
	must(t, store.Create(first))
	t.Cleanup(func() {
		if left, err := os.ReadDir(store.scratch); err != nil || len(left) > 0 || len(store.guards.inUse) > 0 {
			t.Errorf("left over: files %v (%v), guards %v", left, err, store.guards.inUse)
		}
	})
	return fixture{store, t}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f fixture) offer(pack []byte, wanted ...nip34.ObjectID) (Receipt, error) {
	return f.Intake(f.t.Context(), Delivery{Into: first, Pack: bytes.NewReader(pack), MaxBytes: limits.GiB, Wanted: wanted})
}

func (f fixture) deliver(pack []byte, wanted ...nip34.ObjectID) Receipt {
	f.t.Helper()
	receipt, err := f.offer(pack, wanted...)
	must(f.t, err)
	return receipt
}

func (f fixture) has(repository nip34.Repository, id nip34.ObjectID) bool {
	f.t.Helper()
	types, err := f.Objects(repository, []nip34.ObjectID{id})
	must(f.t, err)
	return types[id] != ""
}

func (f fixture) objectFiles(repository nip34.Repository) (files []string) {
	f.t.Helper()
	must(f.t, filepath.WalkDir(objectFolder(f.folder(repository)), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	}))
	return files
}

// checkComplete walks from every object, referenced or not.
func (f fixture) checkComplete(repository nip34.Repository) {
	f.t.Helper()
	all := gittest.Git(f.t, f.folder(repository), "cat-file", "--batch-all-objects", "--batch-check=%(objectname)")
	if all != "" {
		gittest.Git(f.t, f.folder(repository), append([]string{"rev-list", "--objects", "--quiet"}, strings.Fields(all)...)...)
	}
}

func mainAt(id nip34.ObjectID) nip34.Refs {
	return nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{nip34.DefaultHead: id}}
}

// object is written without git, which refuses to make the flawed ones.
type object struct {
	kind    nip34.ObjectType
	content string
	// base is the raw id that a delta applies to.
	base string
}

const author = "A <a@example.com> 1700000000 +0000"

func (object object) id() nip34.ObjectID {
	sum := sha1.Sum(fmt.Appendf(nil, "%s %d\x00%s", object.kind, len(object.content), object.content))
	return nip34.ObjectID(hex.EncodeToString(sum[:]))
}

func (object object) rawID() string {
	raw, _ := hex.DecodeString(string(object.id()))
	return string(raw)
}

func blob(content string) object { return object{kind: nip34.Blob, content: content} }

func tree(mode, name string, entry object) object {
	return object{kind: nip34.Tree, content: mode + " " + name + "\x00" + entry.rawID()}
}

func commit(who string, tree object, parents ...object) object {
	content := "tree " + string(tree.id()) + "\n"
	for _, parent := range parents {
		content += "parent " + string(parent.id()) + "\n"
	}
	return object{kind: nip34.Commit, content: content + "author " + who + "\ncommitter " + who + "\n\nmessage\n"}
}

// tag calls its target a commit. It has no tagger, like those of git's first months.
func tag(target object) object {
	return object{kind: nip34.Tag, content: fmt.Sprintf("object %s\ntype commit\ntag v1\n\nmessage\n", target.id())}
}

func packOf(objects ...object) []byte {
	codes := map[nip34.ObjectType]byte{nip34.Commit: 1, nip34.Tree: 2, nip34.Blob: 3, nip34.Tag: 4, "delta": 7}
	pack := bytes.NewBuffer(binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(len(objects))))
	for _, object := range objects {
		size := uint64(len(object.content))
		pack.Write(binary.AppendUvarint([]byte{0x80 | codes[object.kind]<<4 | byte(size&15)}, size>>4))
		pack.WriteString(object.base)
		deflater := zlib.NewWriter(pack)
		_, _ = deflater.Write([]byte(object.content))
		_ = deflater.Close()
	}
	sum := sha1.Sum(pack.Bytes())
	return append(pack.Bytes(), sum[:]...)
}
