// Package server wires a whole node together: storage, repositories, actors
// and HTTP. It must never hold a rule of its own about events or refs, nor
// leave anything running or locked when it fails to start.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"graspd/actors/node"
	"graspd/boot/config"
	"graspd/boot/keyfile"
	"graspd/boot/socket"
	"graspd/boot/upstream"
	"graspd/boot/web"
	"graspd/gitproto/bare"
	"graspd/gitproto/fetch"
	"graspd/gitproto/git"
	"graspd/gitproto/outbound"
	"graspd/gitproto/smart"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/recording"
	"graspd/storage"
)

// Server is a running node.
type Server struct {
	settings config.Config
	log      *slog.Logger

	runner *git.Runner
	events *storage.Store
	disk   *bare.Store
	secret wire.Secret
	front  *front

	// undo has a step for each thing started, and is run last to first.
	undo    []func() error
	closing sync.Once
	closed  error
}

// Start starts a node, which is ready when Start returns. The context covers only starting.
func Start(ctx context.Context, settings config.Config, version string, log *slog.Logger) (*Server, error) {
	server := &Server{settings: settings, log: log}
	err := server.openData(ctx)
	if err == nil {
		err = server.serve(ctx, version)
	}
	if err != nil {
		return nil, errors.Join(err, server.Close())
	}
	return server, nil
}

// Site is where the node is reached: as configured, or else where it listens.
func (server *Server) Site() nip34.Site { return server.settings.Node.Site }

// Done receives an error if serving fails by itself. The server must still be closed.
func (server *Server) Done() <-chan error { return server.front.failed }

// Close stops the node from the outside in: clients, peers, fetches, actors, storage. It may be repeated.
func (server *Server) Close() error {
	server.closing.Do(func() {
		for _, step := range slices.Backward(server.undo) {
			server.closed = errors.Join(server.closed, step())
		}
	})
	return server.closed
}

func (server *Server) onClose(stop func()) {
	server.undo = append(server.undo, func() error { stop(); return nil })
}

func (server *Server) openData(ctx context.Context) (err error) {
	dir := server.settings.DataDir
	if server.runner, err = git.Find(ctx); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("create the data directory: %w", err)
	}
	// Storage comes first: its lock keeps a second node away from all the rest.
	if server.events, err = storage.Open(filepath.Join(dir, "events"), server.log); err != nil {
		return err
	}
	server.undo = append(server.undo, server.events.Close)
	if server.disk, err = bare.Open(filepath.Join(dir, "git"), server.runner, server.log); err != nil {
		return err
	}
	keyPath := filepath.Join(dir, "node.nsec")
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

func (server *Server) serve(ctx context.Context, version string) error {
	settings, log := &server.settings, server.log
	unsettled, err := server.events.Unsettled()
	if err != nil {
		return fmt.Errorf("read purgatory: %w", err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.BindAddress)
	if err != nil {
		return fmt.Errorf("cannot listen on --bind-address: %w", err)
	}
	server.onClose(func() { _ = listener.Close() }) // already closed, if serving began
	if settings.Node.Site == (nip34.Site{}) {
		if settings.Node.Site, err = siteOf(listener.Addr().(*net.TCPAddr).AddrPort(), log); err != nil {
			return err
		}
	}

	dialer := &outbound.Dialer{AllowNonGlobal: settings.AllowNonGlobalTargets}
	fetcher := fetch.New(server.disk, dialer, settings.Node.MaxPushBytes, log)
	upstreams := upstream.NewDialer(dialer, server.secret, settings.Node.MaxEventBytes, log)
	world := node.World{
		Clock: wallClock{}, Events: server.events, Git: server.disk, Fetcher: fetcher, Dialer: upstreams,
		Go: func(work func()) { go work() }, Log: log,
	}
	if settings.RecordPath != "" {
		recorder, err := recording.Open(settings.RecordPath, settings.Node, world.Clock, log)
		if err != nil {
			return fmt.Errorf("--record: %w", err)
		}
		server.onClose(recorder.Close)
		world.Watch = recorder.Watch
	}
	actors := node.Start(settings.Node, world)
	server.onClose(actors.Stop)
	server.onClose(fetcher.Close)
	server.onClose(upstreams.Close)
	actors.Resume(unsettled)

	repositories := newRepositories(actors, server.disk)
	server.onClose(repositories.close)
	relay := socket.NewServer(actors, settings.Node.MaxEventBytes, settings.UnlimitedCIDRs, log)
	server.front = startFront(listener, relay, log, &web.Handler{
		Settings: settings.Node, Key: server.secret.Public(), Version: version,
		Clock: wallClock{}, Events: server.events, Repositories: repositories,
		Git: smart.New(server.disk, server.runner, repositories, log), Relay: relay, Log: log,
	})
	server.onClose(server.front.close)
	return nil
}
