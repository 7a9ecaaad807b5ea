package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"syscall"
)

// ErrNoNode says that no node is running in a data directory.
var ErrNoNode = errors.New("no node is running")

// Client makes requests of one node. It is safe for concurrent use.
type Client struct{ transport *http.Transport }

// Dial fails with ErrNoNode unless a node is listening.
func Dial(ctx context.Context, dataDir string) (*Client, error) {
	connect := func(ctx context.Context, _, _ string) (connection net.Conn, err error) {
		err = withAddress(dataDir, func(address string) (err error) {
			connection, err = new(net.Dialer).DialContext(ctx, "unix", address)
			return err
		})
		switch {
		case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, syscall.ENOTDIR):
			return nil, fmt.Errorf("%w in %s", ErrNoNode, dataDir)
		case errors.Is(err, fs.ErrPermission):
			return nil, fmt.Errorf("no permission to reach a node in %s; run this as the node's user", dataDir)
		}
		return connection, err
	}
	probe, err := connect(ctx, "", "")
	if err != nil {
		return nil, err
	}
	return &Client{transport: &http.Transport{DialContext: connect, DisableCompression: true}}, probe.Close()
}

// Close lets go of idle connections.
func (client *Client) Close() { client.transport.CloseIdleConnections() }

// Stream posts a body, which may be nil, to a route and returns the answer's.
// Any status but 200 is an error in the node's own words.
func (client *Client) Stream(ctx context.Context, route string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://node"+route, body)
	if err != nil {
		return nil, err
	}
	response, err := client.transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotFound {
		return nil, errors.New("the running node is of a version without this command; restart it")
	}
	const longestReason = 64 << 10
	reason, err := io.ReadAll(io.LimitReader(response.Body, longestReason))
	return nil, errors.Join(errors.New(strings.TrimSpace(string(reason))), err)
}
