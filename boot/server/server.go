// Package server wires a whole node together: storage, repositories, actors
// and HTTP. It must never hold a rule of its own about events or refs, nor
// leave anything running or locked when it fails to start.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"graspd/actors"
	"graspd/actors/node"
	"graspd/boot/config"
	"graspd/boot/report"
	"graspd/boot/socket"
	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/recording"
	"graspd/storage"
)

// Server is a running node.
type Server struct {
	settings config.Config
	version  string
	log      *slog.Logger
	// offline is set if the node only answers its operator.
	offline bool
	// testClock stands in for the machine's, if a test has set it.
	testClock actors.Clock

	runner *git.Runner
	events *storage.Store
	disk   *bare.Store
	secret wire.Secret
	// remembered is of the last start that served, which is this one unless the node is offline.
	remembered Remembered

	node         *node.Node
	repositories *repositories
	relay        *socket.Server
	observer     observer
	reporter     report.Reporter
	rations      rations
	links        links
	front        *front

	// followers are told of each change of policy.
	following sync.Mutex
	followers []func()

	// undo has a step for each thing started, and is run last to first.
	undo    []func() error
	closing sync.Once
	closed  error
}

// Start starts a node, which is ready when Start returns. The context covers only starting.
func Start(ctx context.Context, settings config.Config, version string, log *slog.Logger) (*Server, error) {
	server := &Server{settings: settings, version: version, log: log}
	return server.start(ctx, server.openData, server.recallProtections, server.loadLinkKey, server.serve)
}

// StartOffline opens a stopped node's data for a command. It answers on the
// control socket alone, contacts nobody, and takes up no work that it is not given.
func StartOffline(ctx context.Context, settings config.Config, version string, log *slog.Logger) (*Server, error) {
	server := &Server{settings: settings, version: version, log: log, offline: true}
	return server.start(ctx, server.openData, server.recallProtections, server.loadLinkKey, server.assumeSite,
		server.startActors, server.applyConfiguredPolicy, server.ration, server.startControl)
}

func (server *Server) start(ctx context.Context, steps ...func(context.Context) error) (*Server, error) {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, server.Close())
		}
	}
	return server, nil
}

// Site is where the node is reached: as configured, or else where it listens.
func (server *Server) Site() nip34.Site { return server.settings.Node.Site }

// Wait returns nil when the context ends, or an error if the node cannot go on, which
// a restart may cure. The server must still be closed.
func (server *Server) Wait(ctx context.Context) (err error) {
	select {
	case err = <-server.front.failed:
	case err = <-server.events.Failed():
	case <-ctx.Done():
	}
	return err
}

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

func (server *Server) serve(ctx context.Context) error {
	unsettled, err := server.events.Unsettled()
	if err != nil {
		return fmt.Errorf("read purgatory: %w", err)
	}
	listener, err := server.listen(ctx)
	if err != nil {
		return err
	}
	if err := server.startActors(ctx); err != nil {
		return err
	}
	if err := server.applyConfiguredPolicy(ctx); err != nil {
		return err
	}
	if err := server.ration(ctx); err != nil {
		return err
	}
	server.node.Resume(unsettled)
	if err := server.listenForLinks(ctx); err != nil {
		return err
	}
	server.watchClock()
	server.startHousekeeping()
	server.retryCopies()
	server.followPartners()
	server.warnOfMarkedPrivate()
	if err := server.startControl(ctx); err != nil {
		return err
	}
	routes, err := server.measure(ctx, server.pages())
	if err != nil {
		return err
	}
	return server.startFront(listener, server.serveAdmins(server.guard(routes)))
}

func (server *Server) startActors(context.Context) error {
	settings, log := &server.settings, server.log
	fetcher, upstreams := server.newOutbound()
	workers := newWorkers()
	server.onClose(workers.dismiss)
	world := node.World{
		Clock: server.clock(), Events: server.events, Git: server.disk, Fetcher: fetcher, Dialer: upstreams,
		Go: workers.start, Log: log,
	}
	if server.offline {
		world.Fetcher, world.Dialer = noFetcher{}, nil
	} else if settings.RecordPath != "" {
		recorder, err := recording.Open(settings.RecordPath, settings.Node, world.Clock, log)
		if err != nil {
			return fmt.Errorf("--record: %w", err)
		}
		server.onClose(recorder.Close)
		world.Watch, world.Events = recorder.Watch, recorder.Events(world.Events)
	}
	server.link(&world)
	server.observe(&world)
	server.node = node.Start(settings.Node, world)
	server.onClose(server.node.Stop)
	server.onClose(fetcher.Close)
	server.onClose(upstreams.Close)
	server.onClose(server.links.stop)

	server.repositories = newRepositories(server.node, server.disk)
	server.onClose(server.repositories.close)
	server.relay = server.newRelay()
	server.reporter = server.newReporter()
	return nil
}
