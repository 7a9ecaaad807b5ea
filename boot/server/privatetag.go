package server

import (
	"context"
	"fmt"
	"sync"

	"graspd/boot/control"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// AskMarkedPrivate returns a warning for each announcement that is tagged as private and is served to anyone.
var AskMarkedPrivate = control.Procedure[struct{}, []string]{Route: "/protections/marked-private"}

// markedPrivate reads every served announcement, since the tag has no index.
func (server *Server) markedPrivate(ctx context.Context) (warnings []string, err error) {
	rules, err := server.events.Policy()
	if err != nil || rules.Private() || server.remembered.Protections.Private() {
		return nil, err
	}
	announcements := wire.Filter{Kinds: wire.SetOf(wire.KindAnnouncement)}
	err = server.events.Export(announcements, false, server.clock().Now(), func(event *wire.Event) error {
		if nip34.MarkedPrivate(event) {
			repository := nip34.RepositoryOf(event)
			warnings = append(warnings, fmt.Sprintf("%s is announced as private, but this node is public and serves it to anyone; "+
				"to stop serving it, run: graspd policy ban %s", repository, wire.ShellWord(server.Site().CloneURL(repository))))
		}
		return ctx.Err()
	})
	return warnings, err
}

// warnOfMarkedPrivate works beside the running node, so that starting does not take longer as the node grows.
func (server *Server) warnOfMarkedPrivate() {
	const mostWarnings = 20
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		warnings, err := server.markedPrivate(ctx)
		if err != nil && ctx.Err() == nil {
			server.log.Warn("could not look for announcements that are tagged as private", "error", err)
		}
		for _, warning := range warnings[:min(len(warnings), mostWarnings)] {
			server.log.Warn(warning)
		}
		if len(warnings) > mostWarnings {
			server.log.Warn("more repositories are announced as private and served to anyone; graspd check lists them all", "count", len(warnings))
		}
	})
	server.onClose(func() {
		stop()
		running.Wait()
	})
}
