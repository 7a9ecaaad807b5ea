package backup

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"

	"graspd/messages/limits"
)

// A chunk ends where its last 64 bytes hash to a number whose top cutBits are
// zero, so an insertion moves no boundary but those beside it. The mean is 160 KiB.
const (
	leastChunkBytes = 32 * limits.KiB
	mostChunkBytes  = limits.MiB
	cutBits         = 17
)

// key makes the names and the boundaries of chunks, which without it say nothing of their contents.
type key [sha256.Size]byte

func (k key) sum(data []byte) [sha256.Size]byte {
	mac := hmac.New(sha256.New, k[:])
	mac.Write(data)
	return [sha256.Size]byte(mac.Sum(nil))
}

func (k key) derive(purpose string) key { return k.sum([]byte(purpose)) }

// chunkID is the keyed hash of a chunk.
type chunkID [sha256.Size]byte

func (id chunkID) path() string {
	name := hex.EncodeToString(id[:])
	return chunksName + "/" + name[:2] + "/" + name
}

// mark is enough of an id to spare a chunk from the sweep. A clash only keeps one too many.
func (id chunkID) mark() uint64 { return binary.BigEndian.Uint64(id[:]) }

// eachChunk lends a stream's chunks in turn. The reader buffers mostChunkBytes.
func eachChunk(in *bufio.Reader, secret key, visit func(chunk []byte) error) error {
	var gears [256]uint64
	random := rand.NewChaCha8(secret.derive("boundaries"))
	for i := range gears {
		gears[i] = random.Uint64()
	}
	for {
		window, err := in.Peek(mostChunkBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		} else if len(window) == 0 {
			return nil
		}
		length := boundary(window, &gears)
		if err := visit(window[:length]); err != nil {
			return err
		}
		if _, err := in.Discard(length); err != nil {
			return err
		}
	}
}

func boundary(window []byte, gears *[256]uint64) int {
	var hash uint64
	for i := leastChunkBytes - 64; i < len(window); i++ {
		if hash = hash<<1 + gears[window[i]]; hash>>(64-cutBits) == 0 && i >= leastChunkBytes {
			return i + 1
		}
	}
	return len(window)
}
