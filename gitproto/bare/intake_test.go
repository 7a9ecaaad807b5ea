package bare

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

var (
	file   = blob("content\n")
	folder = tree("100644", "file", file)
	root   = commit(author, folder)
)

func TestIntakeRefusesIncompleteDamagedAndDangerousPacks(t *testing.T) {
	t.Parallel()
	sound := packOf(root, folder, file)
	flipped := slices.Clone(sound)
	flipped[len(flipped)-1] ^= 1
	other := blob("other")
	submodule := blob("[submodule \"x\"]\n\tpath = x\n\turl = --option\n")
	huge := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(len(file.content))), limits.ObjectBytes+1)
	cases := map[string]struct {
		pack  []byte
		cause string
	}{
		"missing parent":         {packOf(commit(author, folder, root), folder, file), string(root.id())},
		"missing tree":           {packOf(root, file), string(folder.id())},
		"missing blob":           {packOf(root, folder), string(file.id())},
		"missing tag target":     {packOf(tag(root)), string(root.id())},
		"incomplete extra":       {packOf(root, folder, file, tree("100644", "extra", other)), string(other.id())},
		"flaw hiding a gap":      {packOf(commit("nobody", folder, root), folder, file), string(root.id())},
		"blob as a tree":         {packOf(file, commit(author, file)), string(file.id())},
		"blob as a tree, later":  {packOf(commit(author, file), file), string(file.id())},
		"tree as a blob":         {packOf(tree("100644", "x", folder), folder, file), string(folder.id())},
		"tree as a parent":       {packOf(commit(author, folder, folder), folder, file), string(folder.id())},
		"tag of the wrong type":  {packOf(tag(file), file), string(file.id())},
		"missing delta base":     {packOf(object{"delta", "\x08\x01\x01x", file.rawID()}), "unresolved delta"},
		"delta of a huge result": {packOf(file, object{"delta", string(huge) + "\x01x", file.rawID()}), "memory"},
		".git":                   {packOf(tree("40000", ".git", folder), folder, file), "hasDotgit"},
		".git on Windows":        {packOf(tree("40000", "GIT~1", folder), folder, file), "hasDotgit"},
		"..":                     {packOf(tree("40000", "..", folder), folder, file), "hasDotdot"},
		"slash in a name":        {packOf(tree("100644", "a/b", file), file), "fullPathname"},
		"repeated entry":         {packOf(object{kind: nip34.Tree, content: folder.content + folder.content}, file), "duplicateEntries"},
		"submodule option":       {packOf(tree("100644", ".gitmodules", submodule), submodule), "gitmodulesUrl"},
		"linked .gitmodules":     {packOf(tree("120000", ".gitmodules", file), file), "gitmodulesSymlink"},
		"truncated":              {sound[:len(sound)-30], "EOF"},
		"wrong checksum":         {flipped, "mismatch"},
		"not a pack":             {bytes.Repeat([]byte("junk"), 100_000), "signature"},
		"nothing":                {nil, "EOF"},
	}
	f := newFixture(t)
	for name, c := range cases {
		_, err := f.offer(c.pack)
		if !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), f.root) {
			t.Errorf("%s: got %v, want a bad pack and %q", name, err, c.cause)
		}
	}
	if files := f.objectFiles(first); len(files) > 0 {
		t.Errorf("kept %v", files)
	}

	f.deliver(packOf(file))
	if _, err := f.offer(packOf(root, folder, commit(author, file))); !errors.Is(err, ErrBadPack) {
		t.Errorf("a stored blob as a tree: got %v", err)
	}
	if _, err := f.offer(packOf(commit(author, file))); !errors.Is(err, ErrBadPack) {
		t.Errorf("a stored blob as a tree, alone: got %v", err)
	}
}

func TestIntakeAcceptsHarmlessFlaws(t *testing.T) {
	t.Parallel()
	objects := []object{
		file, folder, root, tag(root), tree("040000", "padded", folder), tree("100664", "shared", file),
		tree("160000", "submodule", commit(author, blob("elsewhere"))),
	}
	for _, who := range []string{
		"A <a@b> 1700000000 +051800", "A <a@b> 01700000000 +0000", "A <a@b> never +0000", "A <a@b>1700000000 +0000",
		"A <a@b> 99999999999999999999999 +0000", "A <<a@b>> 1700000000 +0000", "A<a@b> 1700000000 +0000",
		"<a@b> 1700000000 +0000", "A > <a@b> 1700000000 +0000", "A 1700000000 +0000",
	} {
		objects = append(objects, commit(who, folder))
	}
	var ids []nip34.ObjectID
	for _, object := range objects {
		ids = append(ids, object.id())
	}
	f := newFixture(t)
	f.deliver(packOf(objects...), ids...)
	types, err := f.Objects(first, ids)
	must(t, err)
	for _, object := range objects {
		if types[object.id()] != object.kind {
			t.Errorf("%q is stored as %q", object.content, types[object.id()])
		}
	}
}

func TestAnOmittedEmptyTreeIsStillServed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	empty := commit(author, object{kind: nip34.Tree})
	f.deliver(packOf(empty))
	must(t, f.SetRefs(first, mainAt(empty.id())))
	gittest.Clone(t, "file://"+f.folder(first)).Fsck()
}

func TestIntakeCompletesThinPacks(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	edited := blob("x")
	thin := packOf(object{"delta", "\x08\x01\x01x", file.rawID()})
	f.deliver(packOf(file))
	if receipt := f.deliver(thin, edited.id()); receipt.Bytes <= int64(len(thin)) {
		t.Errorf("stored %d bytes of a thin pack of %d", receipt.Bytes, len(thin))
	}
	gittest.Fsck(t, f.folder(first))
}

func TestIntakeKeepsOnlyWhatBringsWantedObjects(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	long := nip34.ObjectID(strings.Repeat("b", 64))
	offer := func(partial bool, wanted ...nip34.ObjectID) (Receipt, error) {
		pack := bytes.NewReader(packOf(root, folder, file))
		return f.Intake(t.Context(), Delivery{Into: first, Pack: pack, MaxBytes: limits.MiB, Wanted: wanted, Partial: partial})
	}
	_, someErr := offer(false, root.id(), absent)
	_, noneErr := offer(true, absent, long)
	if !errors.Is(someErr, ErrLacksWanted) || !errors.Is(noneErr, ErrLacksWanted) {
		t.Errorf("got %v and %v", someErr, noneErr)
	}
	if receipt := f.deliver(packOf()); receipt.Bytes != 0 || len(f.objectFiles(first)) > 0 {
		t.Errorf("got %+v, kept %v", receipt, f.objectFiles(first))
	}
	for range 2 {
		receipt, err := offer(true, absent, root.id(), long, root.id())
		if err != nil || !slices.Equal(receipt.Found, []nip34.ObjectID{root.id()}) || len(f.objectFiles(first)) != 2 {
			t.Errorf("got %+v, %v, kept %v", receipt, err, f.objectFiles(first))
		}
	}
}

func TestMaxBytesIsExact(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	pack := packOf(file)
	size := int64(len(pack))
	_, err := f.Intake(t.Context(), Delivery{Into: first, Pack: iotest.OneByteReader(bytes.NewReader(pack)), MaxBytes: size - 1})
	if !errors.Is(err, ErrTooLarge) || f.has(first, file.id()) {
		t.Errorf("one byte over: got %v", err)
	}
	receipt, err := f.Intake(t.Context(), Delivery{Into: first, Pack: bytes.NewReader(pack), MaxBytes: size})
	if err != nil || receipt.Bytes != size {
		t.Errorf("at the limit: got %+v, %v", receipt, err)
	}
}

func TestIntakeReturnsAFailureToRead(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	lost := errors.New("connection lost")
	pack := io.MultiReader(bytes.NewReader(packOf(file)[:20]), iotest.ErrReader(lost))
	_, err := f.Intake(t.Context(), Delivery{Into: first, Pack: pack, MaxBytes: limits.MiB})
	if !errors.Is(err, lost) || errors.Is(err, ErrBadPack) {
		t.Errorf("got %v", err)
	}
}

// stall begins an intake, and returns once it has read half of the pack.
func (f fixture) stall(ctx context.Context, pack []byte) (resume func(), result <-chan error) {
	reader, writer := io.Pipe()
	done := make(chan error, 1)
	go func() {
		_, err := f.Intake(ctx, Delivery{Into: first, Pack: reader, MaxBytes: limits.MiB})
		done <- err
	}()
	_, err := writer.Write(pack[:len(pack)/2])
	must(f.t, err)
	return func() {
		_, _ = writer.Write(pack[len(pack)/2:])
		_ = writer.Close()
	}, done
}

func TestCancelEndsAStalledIntake(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	ctx, cancel := context.WithCancel(t.Context())
	_, result := f.stall(ctx, packOf(file))
	cancel()
	if err := <-result; !errors.Is(err, context.Canceled) || len(f.objectFiles(first)) > 0 {
		t.Errorf("got %v, kept %v", err, f.objectFiles(first))
	}
}

func TestIntakeDoesNotOutliveItsRepository(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	resume, result := f.stall(t.Context(), packOf(root, folder, file))
	must(t, f.Remove(first))
	if _, err := f.offer(packOf(file)); !errors.Is(err, ErrNoRepository) {
		t.Errorf("into nothing: got %v", err)
	}
	must(t, f.Create(first))
	resume()
	if err := <-result; !errors.Is(err, ErrNoRepository) || len(f.objectFiles(first)) > 0 {
		t.Errorf("got %v, kept %v", err, f.objectFiles(first))
	}
}
