// Package relayclient is the calling side of a relay's websocket, and on it a
// small blocking Nostr client for commands and tests. It must never hand out an
// event whose signature it has not checked, nor let a relay decide how much
// memory it uses.
package relayclient

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

const (
	// maxMessageBytes has room for a state with as many refs as a node allows.
	maxMessageBytes = 16 * limits.MiB
	// maxKeptBytes bounds a query's result, and the replies that wait for Next.
	maxKeptBytes = 64 * limits.MiB
)

// Client is one websocket to a relay. Close may be called at any time; the
// other methods are for one goroutine at a time.
type Client struct {
	socket *Websocket
	url    string

	arrived chan struct{} // has a value when there may be news in the fields below
	ended   chan struct{} // closed when reading has stopped

	lock        sync.Mutex
	unread      []wire.Reply
	unreadBytes int
	challenge   string
	failure     error

	queries int
}

// Dial connects to a ws:// or wss:// URL. The context covers only connecting.
func Dial(ctx context.Context, url string) (*Client, error) {
	socket, err := Open(ctx, url, Terms{MaxMessageBytes: maxMessageBytes})
	if err != nil {
		return nil, err
	}
	client := &Client{socket: socket, url: url, arrived: make(chan struct{}, 1), ended: make(chan struct{})}
	go client.read()
	return client, nil
}

// Close says goodbye and ends the connection.
func (client *Client) Close() error {
	err := client.socket.Close()
	<-client.ended
	return err
}

// Send writes one text message as it is.
func (client *Client) Send(ctx context.Context, message []byte) error {
	return client.socket.Write(ctx, message)
}

// read runs for the life of the connection, so that pings are answered between calls too.
func (client *Client) read() {
	defer close(client.ended)
	var err error
	for err == nil {
		err = client.readMessage()
	}
	client.lock.Lock()
	defer client.lock.Unlock()
	client.failure = fmt.Errorf("read from the relay: %w", err)
	client.wake()
}

func (client *Client) readMessage() error {
	data, err := client.socket.Read()
	if err != nil {
		return err
	}
	reply, err := wire.ParseReply(data)
	if errors.Is(err, wire.ErrUnknownReply) {
		return nil
	}
	if err != nil {
		return err
	}
	client.lock.Lock()
	defer client.lock.Unlock()
	if challenge, challenged := reply.(wire.Challenge); challenged {
		client.challenge = challenge.Text
		client.wake()
		return nil
	}
	if client.unreadBytes += reply.Size(); client.unreadBytes > maxKeptBytes {
		return fmt.Errorf("more than %d bytes of replies are unread", maxKeptBytes)
	}
	client.unread = append(client.unread, reply)
	client.wake()
	return nil
}

func (client *Client) wake() {
	select {
	case client.arrived <- struct{}{}:
	default:
	}
}
