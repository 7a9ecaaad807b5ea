// Package backup copies a node into a folder, and back out of it. The node
// streams one archive, and the command cuts it into chunks and writes those that
// the folder lacks. It must never harm the earlier backup before the new one is
// whole, nor trust what it reads in one. docs/backup.md describes the format.
package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"graspd/boot/control"
)

// Taken describes a backup that has just been made.
type Taken struct {
	// Bytes is the archive's size, and WrittenBytes what it cost the folder.
	Bytes, WrittenBytes int64
	// FreedBytes is what only earlier backups needed.
	FreedBytes int64
	// ReplacedChunks had been damaged since an earlier backup wrote them.
	ReplacedChunks int
	// WasPlain says that an encrypted backup has replaced one that was not.
	WasPlain bool
}

// Take backs a node up into a folder, and encrypts if there are recipients.
// It tells progress of each further part of the archive.
func Take(ctx context.Context, client *control.Client, dir string, to Recipients, progress func(bytes int64)) (taken Taken, err error) {
	node, err := describe.Call(ctx, client, struct{}{})
	if err != nil {
		return Taken{}, err
	}
	if err := checkOutside(dir, node.Folders); err != nil {
		return Taken{}, err
	}
	vault, err := claimVault(dir, node.Seed.derive("node"), node.Seed.derive("lineage\n"+node.Lineage))
	if err != nil {
		return Taken{}, err
	}
	defer vault.close()
	switch earlier, err := vault.protection(); {
	case err != nil:
		return Taken{}, err
	case earlier != absent && node.Rot != "":
		// A first backup is allowed, since restoring it is the way to sound files.
		return Taken{}, fmt.Errorf("%s, so the earlier backup in %s may be the only sound copy, and is left alone; "+
			"back up to a new folder, and see graspd check", node.Rot, dir)
	case earlier == encrypted && to.none():
		return Taken{}, fmt.Errorf("%s holds an encrypted backup, and a plain one would expose the node's key there; "+
			"give --encrypt-to, or another folder", dir)
	default:
		taken.WasPlain = earlier == plain && !to.none()
	}

	head := heading{Key: node.Seed.derive("chunks\n" + to.String()), Node: node.Key, TakenAt: time.Now().UTC()}
	archive, err := receiveArchive(ctx, client)
	if err != nil {
		return Taken{}, err
	}
	defer archive.Close()
	chunks := newChunkWriter(ctx, vault, head.Key, to)
	_, err = vault.write(manifestName, to, func(manifest io.Writer) error {
		return writeManifest(manifest, head, func(list func(chunkID) error) error {
			// The manifest moves into place only after this, when all that it lists is durable.
			return chunks.finish(eachChunk(bufio.NewReaderSize(archive, mostChunkBytes), head.Key, func(chunk []byte) error {
				taken.Bytes += int64(len(chunk))
				progress(int64(len(chunk)))
				id, err := chunks.put(chunk)
				return errors.Join(err, list(id))
			}))
		})
	})
	if err == nil {
		err = vault.syncFolder(".")
	}
	if err != nil {
		return Taken{}, err
	}
	taken.WrittenBytes, taken.ReplacedChunks = chunks.writtenBytes.Load(), int(chunks.replaced.Load())
	if taken.FreedBytes, err = vault.sweep(chunks.listed); err != nil {
		return Taken{}, fmt.Errorf("the backup is whole, but older data could not be removed: %w", err)
	}
	return taken, nil
}
