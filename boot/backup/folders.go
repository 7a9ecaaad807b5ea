package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// checkOutside refuses a backup's folder that is, or would be, in one of the node's, by whatever name.
func checkOutside(dir string, folders []string) error {
	for _, folder := range folders {
		if inside(dir, folder) {
			return fmt.Errorf("%s is inside the node's own %s, and would be lost with it; give a folder elsewhere", dir, folder)
		}
	}
	return nil
}

// inside climbs by "..", which the system resolves through links and mounts.
func inside(dir, folder string) bool {
	target, err := os.Stat(folder)
	if err != nil {
		return false
	}
	here, err := os.Stat(dir)
	for err != nil && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		here, err = os.Stat(dir)
	}
	for err == nil && !os.SameFile(here, target) {
		below := here
		dir += "/.."
		if here, err = os.Stat(dir); err == nil && os.SameFile(here, below) {
			return false
		}
	}
	return err == nil
}

// namesIn lists a folder, if there is one, without what a file system or a file browser leaves there.
func namesIn(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if !slices.Contains([]string{"lost+found", ".DS_Store"}, entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}

// makeFolder is a durable os.MkdirAll.
func makeFolder(dir string) error {
	parent := filepath.Dir(filepath.Clean(dir))
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, privateFolder); err != nil {
		return err
	}
	return syncPath(parent)
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// lock does not wait, but fails with the complaint.
func lock(file *os.File, mode int, complaint string) error {
	switch err := syscall.Flock(int(file.Fd()), mode|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return errors.New(complaint)
	case err != nil:
		return fmt.Errorf("lock %s: %w", file.Name(), err)
	}
	return nil
}

// unlock also closes the file. That alone would leave the lock with a git that is just being started.
func unlock(file *os.File) {
	_, _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN), file.Close() // nothing is left to flush
}
