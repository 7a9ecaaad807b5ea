package bare

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// objectVisitor is shown one object. It need not read all of the content.
type objectVisitor func(id nip34.ObjectID, size int64, content io.Reader) error

// eachTree visits the trees of a view's quarantined pack, some perhaps twice.
func (store *Store) eachTree(ctx context.Context, quarantined view, visit objectVisitor) error {
	packs, err := listPacks(quarantined.quarantine)
	if err != nil {
		return err
	}
	for _, pack := range packs {
		err := readPackTrees(ctx, pack, visit)
		if errors.Is(err, errLeftToGit) {
			return store.streamTrees(ctx, quarantined, visit)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (store *Store) streamTrees(ctx context.Context, quarantined view, visit objectVisitor) error {
	trees, err := store.ScratchFile()
	if err != nil {
		return err
	}
	defer trees.Close()
	// The pack's own order keeps each delta near its base.
	list := view{folder: quarantined.folder}.aim(git.Command{
		Words:       git.Words("cat-file", "--buffer", "--unordered", "--batch-all-objects", "--batch-check=%(objecttype) %(objectname)"),
		Environment: []string{"GIT_OBJECT_DIRECTORY=" + objectFolder(quarantined.quarantine)},
	})
	err = store.readOutput(ctx, list, func(output io.Reader) error {
		lines, kept := bufio.NewScanner(output), bufio.NewWriter(trees)
		for lines.Scan() {
			if id, isTree := bytes.CutPrefix(lines.Bytes(), []byte("tree ")); isTree {
				fmt.Fprintf(kept, "%s\n", id)
			}
		}
		return errors.Join(lines.Err(), kept.Flush())
	})
	if err != nil {
		return err
	}
	if _, err := trees.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return store.streamObjects(ctx, quarantined, trees, visit)
}

// eachObject visits objects that a view with a quarantine has. Git reads those that the node cannot read cheaply.
func (store *Store) eachObject(ctx context.Context, quarantined view, ids []nip34.ObjectID, visit objectVisitor) error {
	const cheapBytes = 256 * limits.KiB
	arriving, err := listPacks(quarantined.quarantine)
	if err != nil {
		return err
	}
	stored, err := listPacks(quarantined.folder)
	if err != nil {
		return err
	}
	peek := peek{objects: objectFolder(quarantined.folder), packs: slices.Concat(arriving, stored), bytesLeft: cheapBytes}
	for done, id := range ids {
		_, content, err := peek.read(plumbing.NewHash(string(id)))
		if err != nil {
			return store.streamObjects(ctx, quarantined, strings.NewReader(idLines("", ids[done:])), visit)
		}
		if err := visit(id, int64(len(content)), bytes.NewReader(content)); err != nil {
			return err
		}
	}
	return nil
}

// streamObjects has git read the objects whose ids are listed, one to a line.
func (store *Store) streamObjects(ctx context.Context, view view, ids io.Reader, visit objectVisitor) error {
	command := view.aim(git.Command{Words: git.Words("cat-file", "--buffer", "--batch=%(objectname) %(objectsize)"), Stdin: ids})
	return store.readOutput(ctx, command, func(output io.Reader) error {
		batch := bufio.NewReaderSize(output, 64*limits.KiB)
		for {
			header, err := batch.ReadString('\n')
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			id, digits, _ := strings.Cut(strings.TrimSpace(header), " ")
			size, err := strconv.ParseInt(digits, 10, 64)
			if err != nil {
				return fmt.Errorf("git listed %.80q as an object and its size", header)
			}
			content := io.LimitedReader{R: batch, N: size}
			if err := visit(nip34.ObjectID(id), size, &content); err != nil {
				return err
			}
			if _, err := batch.Discard(int(content.N) + len("\n")); err != nil {
				return err
			}
		}
	})
}

// readOutput runs a command while read consumes its output, and stops it if read fails.
func (store *Store) readOutput(ctx context.Context, command git.Command, read func(io.Reader) error) error {
	reader, writer := io.Pipe()
	command.Stdout = writer
	done := make(chan error, 1)
	go func() {
		err := store.runner.Run(ctx, command)
		writer.CloseWithError(err)
		done <- err
	}()
	readErr := read(reader)
	reader.CloseWithError(readErr)
	runErr := <-done
	if readErr != nil {
		return readErr
	}
	return runErr
}
