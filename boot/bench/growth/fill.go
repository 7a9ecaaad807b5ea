package growth

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"graspd/boot/bench/forge"
)

// fillSeed is the same in every run, since a kept node's answers are worked out from it.
const fillSeed = 1

// filled is a stopped node's data, and the forge that it holds.
type filled struct {
	name    string
	dataDir string
	forge   *forge.Forge
}

// fill makes a node of this size, unless one was kept.
func (suite Suite) fill(ctx context.Context, name string, repositories, events int) (filled, error) {
	began := time.Now()
	folder := filepath.Join(suite.Keep, fmt.Sprintf("%d-repositories-%d-events", repositories, events))
	made := filled{name, folder, forge.New(fillSeed, repositories)}
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		for range made.forge.Waves(events) { //nolint:revive // writing them again is what gives the answers
		}
		return made, err
	}

	// Only a node that is full gets the name.
	draft := folder + ".unfinished"
	if err := os.RemoveAll(draft); err != nil {
		return made, err
	}
	err := suite.with(ctx, name, draft, func(node node) error {
		if err := plant(ctx, node, filepath.Join(draft, "git"), made.forge.Repositories()); err != nil {
			return err
		}
		_, _ = fmt.Fprintf(suite.Progress, "  %d repositories took %.1f s\n", repositories, time.Since(began).Seconds())
		began = time.Now()
		for wave := range made.forge.Waves(events) {
			if err := node.Store(ctx, wave); err != nil {
				return err
			}
		}
		_, err := node.Process.Settle(ctx, patience)
		_, _ = fmt.Fprintf(suite.Progress, "  %d events took %.1f s\n", events, time.Since(began).Seconds())
		return err
	})
	if err != nil {
		return made, err
	}
	return made, os.Rename(draft, folder)
}

// plant pushes to one repository, and gives the others copies of its folder before
// their events come. That spares each a push, and most of its fsyncs.
func plant(ctx context.Context, node node, gitDir string, repositories []*forge.Repository) error {
	if err := node.Host(ctx, repositories[:1]); err != nil {
		return err
	}
	template := os.DirFS(filepath.Join(gitDir, repositories[0].Path()))
	for some := range slices.Chunk(repositories[1:], 1000) {
		for _, repository := range some {
			if err := os.CopyFS(filepath.Join(gitDir, repository.Path()), template); err != nil {
				return err
			}
		}
		if err := node.Host(ctx, some); err != nil {
			return err
		}
	}
	return nil
}
