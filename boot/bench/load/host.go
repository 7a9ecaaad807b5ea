package load

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"graspd/boot/bench/forge"
)

// Announce sends each repository's announcement and then its state. It reports
// whether the relay holds any for want of objects, as a GRASP node does.
func (server Server) Announce(ctx context.Context, repositories []*forge.Repository, refs forge.Refs) (held bool, err error) {
	var announcements, states []forge.Event
	for _, repository := range repositories {
		announcements = append(announcements, repository.Announcement(server.Site))
		states = append(states, repository.State(refs))
	}
	if _, err := server.Offer(ctx, announcements...); err != nil {
		return false, err
	}
	return server.Offer(ctx, states...)
}

// Offer sends events that may be held, and reports whether any is.
func (server Server) Offer(ctx context.Context, events ...forge.Event) (held bool, err error) {
	socket, err := server.dial(ctx, bufferBytes)
	if err != nil {
		return false, err
	}
	defer socket.close()
	batch := newBatch(events)
	batch.mayBeHeld = true
	err = batch.publish(socket, 2*inFlight, make([]time.Duration, len(events)))
	return batch.held, err
}

// Host has the relay serve repositories of one commit, which it is given if it waits for it.
func (server Server) Host(ctx context.Context, repositories []*forge.Repository) error {
	refs, pack := forge.Sapling()
	return server.HostWith(ctx, repositories, refs, pack)
}

// HostWith is Host for repositories whose only ref is main, and whose objects are in the pack.
func (server Server) HostWith(ctx context.Context, repositories []*forge.Repository, refs forge.Refs, pack []byte) error {
	if held, err := server.Announce(ctx, repositories, refs); err != nil || !held {
		return err
	}
	command := fmt.Sprintf("%040d %s refs/heads/main\x00report-status\n", 0, refs["refs/heads/main"])
	body := fmt.Appendf(nil, "%04x%s0000%s", len(command)+4, command, pack)
	pushes, ctx := errgroup.WithContext(ctx)
	pushes.SetLimit(8)
	for _, repository := range repositories {
		pushes.Go(func() error { return push(ctx, server.URL+repository.Path(), body) })
	}
	return pushes.Wait()
}

func push(ctx context.Context, url string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url+"/git-receive-pack", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-git-receive-pack-request")
	response, err := HTTP.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, bufferBytes))
	if err == nil && !bytes.Contains(answer, []byte("ok refs/heads/main")) {
		return fmt.Errorf("push to %s: %s: %.300q", url, response.Status, answer)
	}
	return err
}
