package server

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"graspd/boot/backup"
	"graspd/gitproto/bare"
	"graspd/storage"
)

func (server *Server) openData(ctx context.Context) (err error) {
	settings := &server.settings
	if !server.offline {
		// Recovery can take a while, and a reload meanwhile must not end the process. The certificate is read afterwards.
		server.onHangUp(func() {})
	}
	if server.runner, err = server.findGit(ctx); err != nil {
		return err
	}
	if err := checkApart(settings); err != nil {
		return err
	}
	// The event store takes its own lock.
	if err := server.lock(settings.DataDir, "data directory", "--data-dir"); err != nil {
		return err
	}
	if err := server.lock(settings.GitDir(), "git folder", "--git-data-path"); err != nil {
		return err
	}
	if err := backup.CheckFinished(settings); err != nil {
		return err
	}
	if err := claimFolders(settings, server.log); err != nil {
		return err
	}
	if server.secret, err = loadKey(settings, server.log); err != nil {
		return err
	}
	if server.events, err = storage.Open(settings.EventsDir(), server.log); err != nil {
		return err
	}
	server.undo = append(server.undo, server.events.Close)
	server.markCrash()
	server.disk, err = bare.Open(settings.GitDir(), server.runner, server.log)
	return err
}

// lock makes a folder if need be, and keeps other nodes out until this one
// closes. It locks the folder itself, which writes nothing in it.
func (server *Server) lock(path, noun, flag string) error {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return fmt.Errorf("create the %s: %w", noun, err)
	}
	folder, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("open the %s: %w", noun, err)
	}
	server.undo = append(server.undo, func() error {
		// A git that is just being started has a copy of the descriptor, and would keep the lock.
		return errors.Join(syscall.Flock(int(folder.Fd()), syscall.LOCK_UN), folder.Close())
	})
	switch err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case errors.Is(err, syscall.EWOULDBLOCK):
		return fmt.Errorf("%s %s: another process is using it; stop that one, or give this node its own %s", noun, path, flag)
	case err != nil:
		return fmt.Errorf("lock the %s %s: %w", noun, path, err)
	}
	return nil
}
