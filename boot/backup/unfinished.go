package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"graspd/boot/config"
)

// noteName is in a data directory from before a restore writes anything else until it has ended.
const noteName = "unfinished-restore"

func notePath(settings *config.Config) string { return filepath.Join(settings.DataDir, noteName) }

// CheckFinished fails if a restore into the node's folders has not ended.
func CheckFinished(settings *config.Config) error {
	if _, err := os.Lstat(notePath(settings)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	folders := []string{settings.DataDir}
	for _, folder := range []string{settings.EventsDir(), settings.GitDir()} {
		if !inside(folder, settings.DataDir) {
			folders = append(folders, folder)
		}
	}
	return fmt.Errorf("a restore into %s was interrupted, so only part of a node is there; empty %s, and run graspd restore again",
		settings.DataDir, strings.Join(folders, " and "))
}

func leaveNote(settings *config.Config) error {
	return errors.Join(os.WriteFile(notePath(settings), nil, privateFile), syncPath(settings.DataDir))
}

func removeNote(settings *config.Config) error {
	return errors.Join(os.Remove(notePath(settings)), syncPath(settings.DataDir))
}
