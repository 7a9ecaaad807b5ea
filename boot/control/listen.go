package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
)

// listener removes its socket by the lasting path, which net's own might not be.
type listener struct {
	*net.UnixListener
	path string
}

func (l listener) Close() error { return errors.Join(l.UnixListener.Close(), os.Remove(l.path)) }

// Listen opens the socket. The caller must hold the data directory's lock,
// since any socket that is there already is taken for a dead node's.
func Listen(ctx context.Context, dataDir string) (net.Listener, error) {
	// The socket gets its mode under another name, in a folder that nobody else can enter.
	nursery, path := filepath.Join(dataDir, "control.new"), filepath.Join(dataDir, socketName)
	opened := listener{path: path}
	err := os.RemoveAll(nursery)
	if err == nil {
		err = os.Mkdir(nursery, 0o700)
	}
	if err == nil {
		err = withAddress(nursery, func(address string) error {
			socket, err := new(net.ListenConfig).Listen(ctx, "unix", address)
			if err != nil {
				return err
			}
			opened.UnixListener = socket.(*net.UnixListener)
			opened.SetUnlinkOnClose(false)
			return errors.Join(os.Chmod(address, fs.FileMode(0o600)), os.Rename(address, path), os.Remove(nursery))
		})
	}
	if err != nil {
		if opened.UnixListener != nil {
			_ = opened.Close() // the first error says more
		}
		return nil, fmt.Errorf("open the control socket: %w", err)
	}
	return opened, nil
}
