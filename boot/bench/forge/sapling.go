package forge

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"fmt"
)

// Sapling is the least that a repository can be served with: a pack of one commit, and its ref.
func Sapling() (Refs, []byte) {
	commits, pack := Commits(1)
	return Main(commits[0]), pack
}

// Main is the refs of a repository that has only that branch.
func Main(commit string) Refs { return Refs{"refs/heads/main": commit} }

// Commits is a pack of a line of commits that share one tree, and their ids, oldest first.
func Commits(count int) (ids []string, _ []byte) {
	pack := bytes.NewBuffer(binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(2+count)))
	add := func(code byte, kind, content string) [sha1.Size]byte {
		// Two bytes of header hold a size below 2 KiB.
		pack.Write([]byte{0x80 | code<<4 | byte(len(content)&15), byte(len(content) >> 4)})
		deflated := zlib.NewWriter(pack)
		_, _ = deflated.Write([]byte(content)) // memory takes every write
		_ = deflated.Close()
		return sha1.Sum(fmt.Appendf(nil, "%s %d\x00%s", kind, len(content), content))
	}
	blob := add(3, "blob", "A project made up for a benchmark.\n")
	tree := add(2, "tree", "100644 README\x00"+string(blob[:]))
	parent := ""
	for range count {
		commit := add(1, "commit", fmt.Sprintf("tree %x\n%sauthor %s %d +0000\ncommitter %[3]s %[4]d +0000\n\nBegin\n", tree, parent, committer, epoch))
		ids, parent = append(ids, fmt.Sprintf("%x", commit)), fmt.Sprintf("parent %x\n", commit)
	}
	checksum := sha1.Sum(pack.Bytes())
	return ids, append(pack.Bytes(), checksum[:]...)
}
