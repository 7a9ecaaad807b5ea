package growth

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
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
	folder := filepath.Join(suite.Keep, fmt.Sprintf("%d-repositories-%d-events", repositories, events))
	made := filled{name, folder, forge.New(fillSeed, repositories)}
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		for range made.forge.Waves(events) { // writing them again is what gives the answers
		}
		return made, err
	}

	// Only a node that is full gets the name.
	draft := folder + ".unfinished"
	if err := os.RemoveAll(draft); err != nil {
		return made, err
	}
	err := suite.with(ctx, name, draft, func(node node) error {
		err := suite.stage(ctx, node, fmt.Sprint(repositories, " repositories"), func() error {
			return plant(ctx, node, filepath.Join(draft, "git"), made.forge.Repositories())
		})
		if err != nil {
			return err
		}
		return suite.stage(ctx, node, fmt.Sprint(events, " events"), func() error {
			for wave := range made.forge.Waves(events) {
				if err := node.Store(ctx, wave); err != nil {
					return err
				}
			}
			_, err := node.Process.Settle(ctx, patience) // or compactions would be left for the next start
			return err
		})
	})
	if err != nil {
		return made, err
	}
	return made, os.Rename(draft, folder)
}

// stage does a slow part of filling, and says what it took.
func (suite Suite) stage(ctx context.Context, node node, name string, work func() error) error {
	sample, err := score.Time(ctx, node.Process, score.Serially(1, work))
	if err == nil {
		_, _ = fmt.Fprintf(suite.Progress, "  storing %s took %.1f s, with %.1f s of the node's CPU and %.1f s of the generator's\n",
			name, sample.P50.Seconds(), sample.ServerCPU.Seconds(), sample.GeneratorCPU.Seconds())
	}
	return err
}

// plant pushes to one repository, and gives the others copies of its folder. Their refs are
// put in between the announcement and the state, so that the node has nothing to ask git or to write.
func plant(ctx context.Context, node node, gitDir string, repositories []*forge.Repository) error {
	if err := node.Host(ctx, repositories[:1]); err != nil {
		return err
	}
	refs, _ := forge.Sapling()
	template := filepath.Join(gitDir, repositories[0].Path())
	for some := range slices.Chunk(repositories[1:], 1000) {
		var announcements, states []forge.Event
		for _, repository := range some {
			announcements, states = append(announcements, repository.Announcement(site)), append(states, repository.State(refs))
		}
		if err := replicate(template, gitDir, some, func(path string) bool { return path != refsFile }); err != nil {
			return err
		}
		if _, err := node.Offer(ctx, announcements...); err != nil {
			return err
		}
		if err := replicate(template, gitDir, some, func(path string) bool { return path == refsFile }); err != nil {
			return err
		}
		if err := node.Store(ctx, states); err != nil {
			return err
		}
	}
	return nil
}

const refsFile = "packed-refs"

// replicate copies the chosen files and folders of the template to each repository.
func replicate(template, gitDir string, repositories []*forge.Repository, chosen func(path string) bool) error {
	files := os.DirFS(template)
	return fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !chosen(path) {
			return err
		}
		create := func(name string) error { return os.MkdirAll(name, 0o700) }
		if !entry.IsDir() {
			content, err := fs.ReadFile(files, path)
			if err != nil {
				return err
			}
			create = func(name string) error { return os.WriteFile(name, content, 0o600) }
		}
		for _, repository := range repositories {
			if err := create(filepath.Join(gitDir, repository.Path(), path)); err != nil {
				return err
			}
		}
		return nil
	})
}
