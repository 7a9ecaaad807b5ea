package storage

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

const (
	// slackBytes covers Badger's small files, and disks that hand out space in large pieces.
	slackBytes = 4 * limits.MiB
	// ampleBytes is more than Badger's logs ever need.
	ampleBytes = 8 * memtableBytes
	// readOnlyMount is ST_RDONLY on Linux and MNT_RDONLY on macOS.
	readOnlyMount = 1
)

// checkRoom must come before whatever makes Badger write, opening and closing
// included. Badger writes through memory maps, so a disk that refuses does not
// give an error: it kills the process. There must be room for these bytes, and
// for the tables that the logs will become.
func (directory *directory) checkRoom(bytes int64) error {
	var disk syscall.Statfs_t
	if err := syscall.Fstatfs(int(directory.file.Fd()), &disk); err != nil {
		return fmt.Errorf("reading the free space: %w", err)
	}
	if disk.Flags&readOnlyMount != 0 {
		return syscall.EROFS
	}
	free := int64(min(float64(disk.Bavail)*float64(disk.Bsize), 1<<62))
	// A file system that keeps no count says that it has no blocks at all.
	if disk.Blocks == 0 || free >= bytes+ampleBytes {
		return nil
	}
	logs, err := directory.logBytes()
	if needed := bytes + logs + logs/4 + slackBytes; err == nil && free < needed {
		return fmt.Errorf("%w: it has %d MiB free, and the event store needs %d MiB", stored.ErrDiskFull, free/limits.MiB, needed/limits.MiB+1)
	}
	return err
}

// logBytes counts blocks, since the logs are sparse.
func (directory *directory) logBytes() (bytes int64, _ error) {
	const blockBytes = 512
	entries, err := os.ReadDir(directory.file.Name())
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".mem" {
			continue
		}
		// One that has just gone needs no room.
		if info, err := entry.Info(); err == nil {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * blockBytes
		}
	}
	return bytes, err
}
