// Package control is the private socket by which commands reach a running
// node: HTTP over a Unix socket in the data directory. Whoever can open it is
// the operator, so it must never be reachable by any other user or network.
package control

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

const (
	socketName = "control.sock"
	// longestAddress is macOS's limit on a socket's path, the lowest of any system.
	longestAddress = 103
)

// withAddress calls use with a path to the socket that is short enough. A deep
// data directory is reached through a link that lasts as long as the call.
func withAddress(dataDir string, use func(address string) error) error {
	if direct := filepath.Join(dataDir, socketName); len(direct) <= longestAddress {
		return use(direct)
	}
	target, err := filepath.Abs(dataDir)
	if err != nil {
		return err
	}
	// TMPDIR may be as deep as the data directory.
	folder, err := os.MkdirTemp("/tmp", "graspd")
	if err != nil {
		return fmt.Errorf("the data directory's path is too long for a socket, and no short link to it can be made: %w", err)
	}
	link := filepath.Join(folder, "data")
	if err = os.Symlink(target, link); err == nil {
		err = use(filepath.Join(link, socketName))
	}
	return errors.Join(err, os.RemoveAll(folder))
}
