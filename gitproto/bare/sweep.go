package bare

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	// staleAfter is the age at which a lock, a quarantine or a retired pack is taken to be of use to nobody.
	staleAfter = time.Hour
	// retiredSuffix marks a pack as retired, and dates that. The pack's own times are shared with its other links.
	retiredSuffix = ".retired"
)

// retire hides a pack from gits yet to start, but leaves its data for a while.
// Git closes small packs and opens them again by name, so removing one could fail a long clone.
func (tending *tending) retire(pack pack) error {
	note := pack.path + retiredSuffix
	if err := errors.Join(os.WriteFile(note, nil, fileMode), os.Chtimes(note, tending.now, tending.now)); err != nil {
		return err
	}
	tending.returnBy(tending.now.Add(staleAfter))
	return errors.Join(os.Remove(pack.index()), os.RemoveAll(pack.bitmap()), syncPaths(filepath.Dir(pack.path)))
}

// sweep removes retired packs, and what a crash or another tool's git left behind.
func (tending *tending) sweep() error {
	folder := tending.visit.folder
	if !exists(folder) {
		return ErrNoRepository
	}
	var swept []string
	defer func() {
		for _, path := range swept {
			tending.store.discard(path)
		}
	}()
	return tending.visit.unseen(func() error {
		stale, err := tending.findStale(folder)
		for _, path := range stale {
			// Freeing a large file is slow, so that waits until the files are let go.
			swept = append(swept, tending.store.scratchPath())
			err = errors.Join(err, os.Rename(path, swept[len(swept)-1]))
		}
		tending.SweptFiles = len(stale)
		return err
	})
}

func (tending *tending) findStale(folder string) (stale []string, err error) {
	err = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		datedBy, leftover := leftoverAt(folder, path)
		if !leftover {
			return nil
		}
		info, err := os.Lstat(datedBy)
		if err != nil {
			return err
		}
		if staleAt := info.ModTime().Add(staleAfter); tending.now.Before(staleAt) {
			tending.returnBy(staleAt)
		} else {
			stale = append(stale, path)
		}
		if entry.IsDir() {
			return fs.SkipDir
		}
		return nil
	})
	return stale, err
}

// leftoverAt reports whether a path is no part of the repository, and which file says since when.
func leftoverAt(folder, path string) (datedBy string, leftover bool) {
	parent, name := filepath.Dir(path), filepath.Base(path)
	named := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	switch {
	case strings.HasSuffix(name, ".lock"):
		return path, true
	case parent == objectFolder(folder):
		return path, named("tmp_objdir-") || named("incoming-")
	case parent != packFolder(folder):
		return "", false
	case named("pack-"):
		owner := pack{path: strings.TrimSuffix(path, filepath.Ext(path))}
		if note := owner.path + retiredSuffix; exists(note) {
			return note, path == note || !exists(owner.index())
		}
		return path, !exists(owner.index())
	default:
		return path, named("tmp_") || named(".tmp-")
	}
}
