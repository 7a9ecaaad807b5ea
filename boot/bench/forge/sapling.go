package forge

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"fmt"
)

// Sapling is the least that a repository can be served with: a pack of one commit, and its ref.
func Sapling() (Refs, []byte) {
	pack := bytes.NewBufferString("PACK\x00\x00\x00\x02\x00\x00\x00\x03")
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
	commit := add(1, "commit", fmt.Sprintf("tree %x\nauthor %s %d +0000\ncommitter %[2]s %[3]d +0000\n\nBegin\n", tree, committer, epoch))
	checksum := sha1.Sum(pack.Bytes())
	return Refs{"refs/heads/main": fmt.Sprintf("%x", commit)}, append(pack.Bytes(), checksum[:]...)
}
