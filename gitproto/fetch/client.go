// Package fetch gets objects from other git servers over smart HTTP, in
// protocol v2, v1 or v0. It negotiates in Go, so that addresses, redirects,
// time and size stay under the node's control, and streams each pack to the
// same intake that a push uses. It must never write a ref, send ambient
// credentials or hold a pack in memory.
package fetch

import (
	"context"
	"crypto/x509"
	"log/slog"
	"sync"

	"graspd/gitproto/bare"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Client runs a node's fetches.
type Client struct {
	// SignIn, if set before the first Start, is asked for an Authorization header
	// once a source has demanded one (GRASP-08). An empty one means not to sign in.
	SignIn func(fetch messages.Fetch) (header string, err error)

	repositories *bare.Store
	dialer       *outbound.Dialer
	maxBytes     int64
	log          *slog.Logger
	// roots replaces the system's certificate authorities in tests.
	roots *x509.CertPool
	slots chan struct{}

	// mutex keeps a fetch from joining running while Close waits for it.
	mutex    sync.Mutex
	lifetime context.Context
	end      context.CancelFunc
	running  sync.WaitGroup
}

// New returns a client that takes in packs of up to maxBytes.
func New(repositories *bare.Store, dialer *outbound.Dialer, maxBytes int64, log *slog.Logger) *Client {
	lifetime, end := context.WithCancel(context.Background())
	return &Client{
		repositories: repositories, dialer: dialer, maxBytes: maxBytes, log: log,
		slots: make(chan struct{}, limits.Fetches), lifetime: lifetime, end: end,
	}
}

// Start begins a fetch and returns at once. It calls progress when the source
// first answers and then while data flows at a useful pace. It calls done
// exactly once, last, and also after cancel.
func (client *Client) Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) (cancel func()) {
	client.mutex.Lock()
	defer client.mutex.Unlock()
	ctx, cancel := context.WithCancel(client.lifetime)
	work := func() {
		defer cancel()
		found, err := client.run(ctx, fetch, &pace{progress: progress})
		done(client.result(fetch, found, err))
	}
	if ctx.Err() == nil {
		client.running.Go(work)
	} else {
		go work()
	}
	return cancel
}

// Close cancels all fetches and waits for them. Later ones are aborted at once.
func (client *Client) Close() {
	client.mutex.Lock()
	client.end()
	client.mutex.Unlock()
	client.running.Wait()
}

func (client *Client) run(ctx context.Context, fetch messages.Fetch, pace *pace) ([]nip34.ObjectID, error) {
	select {
	case client.slots <- struct{}{}:
		defer func() { <-client.slots }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limits.FetchTimeout,
		fail(messages.FetchUnreachable, "not finished after %s", limits.FetchTimeout))
	defer cancel()
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)

	remote := client.newRemote(ctx, abort, fetch.Source, pace)
	if client.SignIn != nil {
		remote.signIn = func() (string, error) { return client.SignIn(fetch) }
	}
	search := &search{
		store:  &destination{repositories: client.repositories, into: fetch.Into, maxBytes: client.maxBytes},
		remote: remote,
	}
	err := search.run(ctx, fetch.Wants)
	if err != nil && ctx.Err() != nil {
		// Whatever broke, it broke because of this.
		err = context.Cause(ctx)
	}
	return search.store.found, err
}
