package explain

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"graspd/boot/report"
)

// Disk is exact about the space that is left. What is used may be a little old.
func (r *Reporter) Disk(ctx context.Context) (report.Disk, error) {
	disk, err := r.usage.get(ctx)
	if err != nil {
		return report.Disk{}, fmt.Errorf("measure the data directory: %w", err)
	}
	// Events and repositories may be on different file systems, and the fuller one stops the node.
	for i, dir := range []string{r.node.EventsDir, r.node.GitDir} {
		var system syscall.Statfs_t
		if err := syscall.Statfs(dir, &system); err != nil {
			return report.Disk{}, fmt.Errorf("measure the free space in %s: %w", dir, err)
		}
		block := uint64(system.Bsize)
		if free := int64(system.Bavail * block); i == 0 || free < disk.FreeBytes {
			disk.FreeBytes, disk.TotalBytes = free, int64(system.Blocks*block)
		}
	}
	return disk, nil
}

func (r *Reporter) measureUsage(ctx context.Context) (disk report.Disk, err error) {
	if disk.EventBytes, err = usage(ctx, r.node.EventsDir); err == nil {
		disk.GitBytes, err = usage(ctx, r.node.GitDir)
	}
	return disk, err
}

// usage counts blocks, since Badger's files are sparse, and counts a file that repositories share once.
func usage(ctx context.Context, dir string) (bytes int64, err error) {
	const blockBytes = 512
	shared := map[uint64]bool{}
	// The separator has the walk follow a folder that is itself a link.
	err = filepath.WalkDir(dir+string(filepath.Separator), func(_ string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			return nil // files come and go, and lost+found is root's
		} else if err != nil {
			return err
		}
		if file := info.Sys().(*syscall.Stat_t); !shared[file.Ino] {
			bytes += file.Blocks * blockBytes
			if file.Nlink > 1 && !entry.IsDir() {
				shared[file.Ino] = true
			}
		}
		return ctx.Err()
	})
	return bytes, err
}
