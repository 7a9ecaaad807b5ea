package server

import (
	"context"
	"fmt"
	"os"

	"graspd/boot/keyfile"
	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/storage"
)

func (server *Server) openData(ctx context.Context) (err error) {
	dir := server.settings.DataDir
	if server.runner, err = git.Find(ctx); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("create the data directory: %w", err)
	}
	// Storage comes first: its lock keeps a second node away from all the rest.
	if server.events, err = storage.Open(server.settings.EventsDir(), server.log); err != nil {
		return err
	}
	server.undo = append(server.undo, server.events.Close)
	if server.disk, err = bare.Open(server.settings.GitDir(), server.runner, server.log); err != nil {
		return err
	}
	keyPath := server.settings.KeyFile()
	secret, created, err := keyfile.LoadOrCreate(keyPath)
	if err != nil {
		return err
	}
	server.secret = secret
	if created {
		server.log.Info("created the node's key", "path", keyPath, "npub", secret.Public().Npub())
	}
	return nil
}
