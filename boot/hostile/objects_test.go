package hostile

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
)

// object is made without git, which could not afford some of them.
type object struct {
	kind, content string
	// base is the raw id that a delta applies to.
	base string
}

func (object object) rawID() string {
	sum := sha1.Sum(fmt.Appendf(nil, "%s %d\x00%s", object.kind, len(object.content), object.content))
	return string(sum[:])
}

func (object object) id() string { return fmt.Sprintf("%x", object.rawID()) }

func blob(content string) object { return object{kind: "blob", content: content} }

func noise(size int) object {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return blob(string(content))
}

func tree(entries ...object) object {
	folder := object{kind: "tree"}
	for i, entry := range entries {
		folder.content += fmt.Sprintf("%s %d\x00%s", map[string]string{"blob": "100644", "tree": "40000"}[entry.kind], i, entry.rawID())
	}
	return folder
}

func commit(root object, parents ...string) object {
	const who = "A <a@example.com> 1700000000 +0000"
	content := "tree " + root.id() + "\n"
	for _, parent := range parents {
		content += "parent " + parent + "\n"
	}
	return object{kind: "commit", content: content + "author " + who + "\ncommitter " + who + "\n\nmessage\n"}
}

// repeat is a sound delta whose result is copies of a base of 64 KiB, and then a last byte.
func repeat(base object, copies int, last byte) object {
	const copyWholeBase = 0x80
	delta := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(len(base.content))), uint64(copies*len(base.content)+1))
	delta = append(append(delta, bytes.Repeat([]byte{copyWholeBase}, copies)...), 1, last)
	return object{kind: "delta", base: base.rawID(), content: string(delta)}
}

func entryHeader(kind string, size uint64) []byte {
	code := map[string]byte{"commit": 1, "tree": 2, "blob": 3, "delta": 7}[kind]
	return binary.AppendUvarint([]byte{0x80 | code<<4 | byte(size&15)}, size>>4)
}

func packHeader(objects int) []byte {
	return binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(objects))
}

func packOf(objects ...object) []byte {
	pack := bytes.NewBuffer(packHeader(len(objects)))
	deflater, _ := zlib.NewWriterLevel(pack, zlib.HuffmanOnly)
	for _, object := range objects {
		pack.Write(append(entryHeader(object.kind, uint64(len(object.content))), object.base...))
		deflater.Reset(pack)
		_, _ = deflater.Write([]byte(object.content))
		_ = deflater.Close()
	}
	sum := sha1.Sum(pack.Bytes())
	return append(pack.Bytes(), sum[:]...)
}

func packet(text string) string { return fmt.Sprintf("%04x%s", len(text)+4, text) }

// pushOf is what comes before a pack.
func pushOf(ref, tip string) []byte {
	return []byte(packet(fmt.Sprintf("%040d %s %s\x00report-status", 0, tip, ref)) + "0000")
}

// uploadOf is a push that anyone may make to any repository.
func uploadOf(number int) []byte {
	return pushOf(fmt.Sprintf("refs/nostr/%064x", number+1), fmt.Sprintf("%040x", 1))
}

func cloneOf(tip, capabilities string) []byte {
	return []byte(packet("want "+tip+" "+capabilities+"\n") + "0000" + packet("done\n"))
}
