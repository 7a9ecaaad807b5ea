// Package relayclient is a small blocking Nostr client, for commands and tests.
// It must never hand out an event whose signature it has not checked, nor let a
// relay decide how much memory it uses.
package relayclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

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
	conn    net.Conn
	writing sync.Mutex

	arrived chan struct{} // has a value when there may be news in the fields below
	ended   chan struct{} // closed when reading has stopped

	lock        sync.Mutex
	unread      []wire.Reply
	unreadBytes int
	failure     error

	queries int
}

// Dial connects to a ws:// or wss:// URL. The context covers only connecting.
func Dial(ctx context.Context, url string) (*Client, error) {
	conn, buffered, _, err := ws.Dial(ctx, url)
	if err != nil {
		return nil, fmt.Errorf("connect to %s: %w", url, err)
	}
	client := &Client{conn: conn, arrived: make(chan struct{}, 1), ended: make(chan struct{})}
	var source io.Reader = conn
	if buffered != nil { // the relay spoke first
		source = buffered
	}
	go client.read(source)
	return client, nil
}

// Close says goodbye and ends the connection.
func (client *Client) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	// The relay may have gone already, which is no fault when leaving.
	_ = client.write(ctx, ws.NewCloseFrame(ws.NewCloseFrameBody(ws.StatusNormalClosure, "")))
	err := client.conn.Close()
	<-client.ended
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// Send writes one text message as it is.
func (client *Client) Send(ctx context.Context, message []byte) error {
	return client.write(ctx, ws.NewTextFrame(message))
}

func (client *Client) write(ctx context.Context, frame ws.Frame) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	// Nothing can follow half a frame, so giving up ends the connection.
	defer context.AfterFunc(ctx, func() { _ = client.conn.Close() })()
	data, err := ws.CompileFrame(ws.MaskFrame(frame))
	if err == nil {
		client.writing.Lock()
		defer client.writing.Unlock()
		_, err = client.conn.Write(data)
	}
	if err != nil {
		return fmt.Errorf("write to the relay: %w", cmp.Or(context.Cause(ctx), err))
	}
	return nil
}

// read runs for the life of the connection, so that pings are answered between calls too.
func (client *Client) read(source io.Reader) {
	defer close(client.ended)
	reader := &wsutil.Reader{
		Source: source, State: ws.StateClientSide, MaxMessageSize: maxMessageBytes, OnIntermediate: client.control,
	}
	var err error
	for err == nil {
		err = client.readMessage(reader)
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("it closed the connection")
	}
	client.lock.Lock()
	defer client.lock.Unlock()
	client.failure = fmt.Errorf("read from the relay: %w", err)
	client.wake()
}

func (client *Client) readMessage(reader *wsutil.Reader) error {
	header, err := reader.NextFrame()
	if err != nil {
		return err
	}
	if header.OpCode.IsControl() {
		return client.control(header, reader)
	}
	data, err := io.ReadAll(reader)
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
	if client.unreadBytes += reply.Size(); client.unreadBytes > maxKeptBytes {
		return fmt.Errorf("more than %d bytes of replies are unread", maxKeptBytes)
	}
	client.unread = append(client.unread, reply)
	client.wake()
	return nil
}

func (client *Client) control(header ws.Header, body io.Reader) error {
	payload, err := io.ReadAll(body)
	switch {
	case err != nil:
		return err
	case header.OpCode == ws.OpPing:
		return client.write(context.Background(), ws.NewPongFrame(payload))
	case header.OpCode == ws.OpClose:
		code, reason := ws.ParseCloseFrameData(payload)
		return wsutil.ClosedError{Code: code, Reason: reason}
	default:
		return nil
	}
}

func (client *Client) wake() {
	select {
	case client.arrived <- struct{}{}:
	default:
	}
}
