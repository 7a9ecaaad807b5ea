package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

var errInUse = errors.New("another process is using it; stop that one, or give this node its own --data-dir")

// directory is Badger's folder, locked for this process. It does the chores
// that Badger needs done to survive a crash at any moment.
type directory struct {
	file     *os.File
	syncedAt time.Time
}

func claimDirectory(path string) (*directory, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = errInUse
	}
	if err == nil {
		err = errors.Join(removeEmptyLogs(path), syncParent(path))
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &directory{file: file}, nil
}

// removeEmptyLogs clears up after a kill while Badger was making or deleting a
// log file. The file is then empty, and Badger refuses to open beside it.
func removeEmptyLogs(path string) error {
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if extension := filepath.Ext(entry.Name()); extension != ".mem" && extension != ".vlog" {
			continue
		}
		info, err := entry.Info()
		if err == nil && info.Size() == 0 {
			err = os.Remove(filepath.Join(path, entry.Name()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func syncParent(path string) error {
	parent, err := os.Open(filepath.Join(path, ".."))
	if err != nil {
		return err
	}
	return errors.Join(parent.Sync(), parent.Close())
}

// sync makes the names of new files durable. Badger syncs what a log file
// holds, but not the folder that it made the file in.
func (directory *directory) sync() error {
	// File times are coarse, so a change just after a sync may be dated before it.
	now := time.Now()
	info, err := directory.file.Stat()
	clockWentBack := now.Round(0).Before(directory.syncedAt)
	if err == nil && (clockWentBack || directory.syncedAt.Sub(info.ModTime()) <= grainOf(info.ModTime())) {
		err = directory.file.Sync()
		directory.syncedAt = now
	}
	if err != nil {
		return fmt.Errorf("syncing the folder: %w", err)
	}
	return nil
}

// grainOf is the most by which a file's time can be early: the kernel's tick, or
// two seconds in a file system that keeps no fractions.
func grainOf(fileTime time.Time) time.Duration {
	if fileTime.Nanosecond() == 0 {
		return 2 * time.Second
	}
	return 50 * time.Millisecond
}

// close unlocks first, since a child that is just being started shares the descriptor.
func (directory *directory) close() error {
	return errors.Join(syscall.Flock(int(directory.file.Fd()), syscall.LOCK_UN), directory.file.Close())
}
