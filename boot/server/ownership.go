package server

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"graspd/boot/config"
	"graspd/gitproto/bare"
	"graspd/storage"
)

// markerName is the file that shows a folder to be graspd's. A node's events
// and its git folder have the same random text in theirs.
const (
	markerName  = "GRASPD"
	markerDraft = markerName + ".new"
)

// folder is what can be told of one without changing it.
type folder struct {
	path  string
	mark  string
	empty bool
}

// claimFolders marks the folders of events and repositories as this node's. If
// either might be somebody else's it changes neither, since the node sweeps,
// prunes and rewrites refs in whatever it is given.
func claimFolders(settings *config.Config, log *slog.Logger) error {
	events, eventsErr := inspect(settings.EventsDir())
	git, gitErr := inspect(settings.GitDir())
	if err := errors.Join(eventsErr, gitErr); err != nil {
		return err
	}
	// A restore leaves no markers, so its folders are known by what they hold.
	restored := events.mark == "" && !events.empty
	var refusals []string
	if restored && !storage.Recognise(events.path) && !besideKey(settings) {
		restored = false
		refusals = append(refusals, fmt.Sprintf("%s holds files that are not graspd's events, and is left alone: "+
			"give --relay-data-path an empty folder, and bring events over with graspd import", events.path))
	}
	switch {
	case git.empty, git.mark != "" && (restored || git.mark == events.mark):
	case git.mark != "":
		refusals = append(refusals, fmt.Sprintf("the repositories in %s belong to a node whose events are not those in %s, and are left alone: "+
			"check --data-dir and --relay-data-path, or %s", git.path, events.path, importAdvice(git.path)))
	case !restored || !bare.Recognise(git.path):
		refusals = append(refusals, fmt.Sprintf("%s holds files that this node did not write, and is left alone: %s", git.path, importAdvice(git.path)))
	}
	if len(refusals) > 0 {
		return errors.New(strings.Join(refusals, ". Also, "))
	}
	if git.empty && git.mark == "" && events.mark != "" && !events.empty {
		log.Warn("the git folder is new, but the events are not; check --git-data-path, and that its disk is mounted", "path", git.path)
	}
	mark := events.mark
	if restored {
		mark = git.mark
	}
	mark = cmp.Or(mark, rand.Text())
	// The git folder goes first: after a crash between the two, the events still count as restored.
	if err := git.setMark(mark); err != nil {
		return err
	}
	return events.setMark(mark)
}

func importAdvice(path string) string {
	return "give --git-data-path an empty folder, and copy the repositories in with graspd import --git-dir " + path
}

// besideKey vouches for a store that is in a node's own data directory, however it was closed.
func besideKey(settings *config.Config) bool {
	_, keyErr := os.Stat(settings.KeyFile())
	_, storeErr := os.Stat(filepath.Join(settings.EventsDir(), "MANIFEST"))
	return settings.RelayDataPath == "" && keyErr == nil && storeErr == nil
}

func inspect(path string) (folder, error) {
	entries, err := os.ReadDir(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return folder{}, err
	}
	text, err := os.ReadFile(filepath.Join(path, markerName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return folder{}, err
	}
	mark := strings.TrimSpace(string(text))
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool {
		if entry.Name() == "tmp" {
			scratch, err := os.ReadDir(filepath.Join(path, entry.Name()))
			return err == nil && len(scratch) == 0
		}
		return slices.Contains([]string{markerName, markerDraft, privateMarkerName, "lost+found", ".DS_Store"}, entry.Name())
	})
	return folder{path: path, mark: mark, empty: len(entries) == 0}, nil
}

// setMark is durable, since data that outlived its marker would be refused.
func (folder folder) setMark(mark string) (err error) {
	if folder.mark == mark {
		return nil
	}
	defer func() {
		if err != nil {
			err = fmt.Errorf("mark %s as this node's: %w", folder.path, err)
		}
	}()
	if err := os.MkdirAll(folder.path, 0o700); err != nil {
		return err
	}
	draft := filepath.Join(folder.path, markerDraft)
	if err := os.WriteFile(draft, []byte(mark+"\n"), 0o600); err != nil {
		return err
	}
	if err := syncPath(draft); err != nil {
		return err
	}
	return errors.Join(os.Rename(draft, filepath.Join(folder.path, markerName)), syncPath(folder.path))
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
