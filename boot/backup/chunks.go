package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"sync"
	"sync/atomic"

	"filippo.io/age"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/sync/errgroup"
)

// chunksAtOnce lets one chunk's flush overlap the work on others.
const chunksAtOnce = 4

// The options are constant, so neither can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(2), zstd.WithWindowSize(mostChunkBytes))
		return encoder
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(2*mostChunkBytes))
		return decoder
	})
)

// chunkWriter gives a vault the chunks that it lacks.
type chunkWriter struct {
	vault *vault
	key   key
	to    Recipients
	ctx   context.Context
	group *errgroup.Group
	// listed is all that the backup needs, and the only memory that grows with it.
	listed []uint64

	writtenBytes, replaced atomic.Int64
}

func newChunkWriter(ctx context.Context, vault *vault, key key, to Recipients) *chunkWriter {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(chunksAtOnce)
	return &chunkWriter{vault: vault, key: key, to: to, ctx: ctx, group: group}
}

func (writer *chunkWriter) put(lent []byte) (chunkID, error) {
	id, chunk := chunkID(writer.key.sum(lent)), slices.Clone(lent)
	writer.listed = append(writer.listed, id.mark())
	writer.group.Go(func() error { return writer.ensure(id, chunk) })
	return id, context.Cause(writer.ctx)
}

// ensure reads a chunk that is there already, or one that rotted would spoil every later backup.
func (writer *chunkWriter) ensure(id chunkID, chunk []byte) error {
	switch sealed, err := writer.vault.open(id.path()); {
	case err == nil:
		return sealed.Close()
	case !errors.Is(err, fs.ErrNotExist):
		writer.replaced.Add(1)
	}
	size, err := writer.vault.write(id.path(), writer.to, func(out io.Writer) error {
		_, err := out.Write(compressor().EncodeAll(chunk, nil))
		return err
	})
	writer.writtenBytes.Add(size)
	return err
}

// finish waits for the chunks and, unless feeding them failed, makes their names durable.
// That includes those of an interrupted backup, which this one may have taken over.
func (writer *chunkWriter) finish(fed error) error {
	if err := writer.group.Wait(); err != nil {
		return err
	} else if fed != nil {
		return fed
	}
	shelves, err := fs.ReadDir(writer.vault.root.FS(), chunksName)
	for _, shelf := range shelves {
		err = errors.Join(err, writer.vault.syncFolder(path.Join(chunksName, shelf.Name())))
	}
	return errors.Join(err, writer.vault.syncFolder(chunksName), writer.vault.syncFolder("."))
}

// readChunk returns a chunk only if it is the one that the id names.
func (vault *vault) readChunk(id chunkID, key key, identities []age.Identity) ([]byte, error) {
	content, err := vault.read(id.path(), identities)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	compressed, err := io.ReadAll(io.LimitReader(content, 2*mostChunkBytes))
	var chunk []byte
	if err == nil {
		chunk, err = decompressor().DecodeAll(compressed, nil)
	}
	if err == nil && key.sum(chunk) != id {
		err = errors.New("it is not the chunk that its name says")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", vault.pathOf(id.path()), err)
	}
	return chunk, nil
}
