// Package demo shows a node at its main job, on loopback: events arrive before
// their git data, are held, and are released once a hunt has found it. It must
// never narrate what it has not observed, nor leave anything behind.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/boot/server"
	"graspd/gitproto/git"
)

const (
	// pushDelay replaces the minutes for which a node waits for a push.
	pushDelay = 2 * time.Second
	timeLimit = 45 * time.Second
)

// Run plays the demonstration, and narrates it to out.
func Run(ctx context.Context, out io.Writer, version string) (err error) {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	runner, err := git.Find(ctx)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "graspd-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}

	story := &story{narrator: &narrator{out: out, began: time.Now()}, runner: runner, dir: dir}
	story.chapter("A graspd node, and two other git servers")
	settings := config.Default()
	usualDelay := settings.Node.UserDelay
	settings.DataDir, settings.BindAddress = filepath.Join(dir, "node"), "127.0.0.1:0"
	settings.Node.UserDelay, settings.AllowNonGlobalTargets = pushDelay, true
	node, err := server.Start(ctx, settings, version, slog.New(slog.DiscardHandler))
	if err != nil {
		return fmt.Errorf("starting the node: %w", err)
	}
	defer func() { err = errors.Join(err, node.Close()) }()
	story.site = node.Site()
	story.say("node", "is empty, and listens at %s", story.site.URL())

	if story.dead, err = story.startHost(ctx, "dead server", unavailable); err != nil {
		return err
	}
	defer story.dead.close()
	story.say("dead server", "listens at %s", story.dead.url)
	if story.refs, err = story.createProject(ctx); err != nil {
		return fmt.Errorf("creating a repository: %w", err)
	}
	if story.live, err = story.startHost(ctx, "live server", story.httpBackend); err != nil {
		return err
	}
	defer story.live.close()
	story.say("live server", "listens at %s, and has:", story.live.url)
	story.listRefs(story.refs)

	for _, client := range []**relayclient.Client{&story.maintainer, &story.subscriber} {
		if *client, err = relayclient.Dial(ctx, story.site.RelayURL()); err != nil {
			return err
		}
		defer (*client).Close()
	}
	return errors.Join(story.play(ctx, usualDelay), story.failure())
}
