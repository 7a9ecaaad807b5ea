package channel

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

const (
	framePrefixBytes = 4
	// linger is how long a channel that has ended has to send its last frames.
	linger = 5 * time.Second
)

var (
	errClosed  = errors.New("this node closed the channel")
	errHungUp  = errors.New("it hung up")
	errBacklog = errors.New("it does not read what it is sent")
)

// channel is an open connection to a linked node.
type channel struct {
	number messages.Channel
	stream *stream
	tell   func(messages.Message)

	// unanswered has a token for each frame that awaits its grant.
	unanswered  chan struct{}
	queue       chan []byte
	queuedBytes atomic.Int64

	// open is cancelled, with the reason, by the first call of end.
	open context.Context
	end  context.CancelCauseFunc
}

func newChannel(number messages.Channel, opened *stream, tell func(messages.Message)) *channel {
	c := &channel{
		number: number, stream: opened, tell: tell,
		unanswered: make(chan struct{}, limits.LinkReadAhead), queue: make(chan []byte, limits.LinkQueueFrames),
	}
	c.open, c.end = context.WithCancelCause(context.Background())
	return c
}

// run returns why the channel ended.
func (c *channel) run(node context.Context) error {
	var both sync.WaitGroup
	both.Go(func() { c.end(plainly(c.write())) })
	both.Go(func() {
		c.end(plainly(c.read()))
		// Closing on unread data resets the connection, and the peer would lose the last frames.
		_, _ = io.Copy(io.Discard, c.stream.conn)
	})
	select {
	case <-c.open.Done():
	case <-node.Done():
		c.end(errClosed)
	}
	cutOff := time.AfterFunc(linger, func() { _ = c.stream.conn.Close() })
	defer cutOff.Stop()
	both.Wait()
	return context.Cause(c.open)
}

func plainly(err error) error {
	for _, gone := range []error{io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE} {
		if errors.Is(err, gone) {
			return errHungUp
		}
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return errBacklog
	}
	return err
}

func (c *channel) read() error {
	for {
		select {
		case c.unanswered <- struct{}{}:
		case <-c.open.Done():
			return nil
		}
		var prefix [framePrefixBytes]byte
		if _, err := io.ReadFull(c.stream, prefix[:]); err != nil {
			return err
		}
		length := binary.BigEndian.Uint32(prefix[:])
		if length > limits.LinkFrameBytes {
			return c.refuse(linkwire.TooLarge(length))
		}
		data := make([]byte, length)
		if _, err := io.ReadFull(c.stream, data); err != nil || c.open.Err() != nil {
			return err
		}
		frame, err := linkwire.Decode(data)
		if err != nil {
			return c.refuse(err)
		}
		c.tell(messages.FrameHeard{Channel: c.number, Frame: frame, Bytes: framePrefixBytes + len(data)})
	}
}

func (c *channel) refuse(unreadable error) error {
	fault := linkwire.Fault{Code: linkwire.Malformed, Detail: unreadable.Error()}
	c.send(linkwire.Frame{Body: fault})
	return fmt.Errorf("it sent what cannot be read: %w", fault)
}

func (c *channel) grant() {
	select {
	case <-c.unanswered:
	default:
	}
}

func (c *channel) send(frame linkwire.Frame) {
	if c.open.Err() != nil {
		return
	}
	data, err := linkwire.Encode(frame)
	if err != nil {
		c.end(fmt.Errorf("this node cannot send %w", err))
		return
	}
	if c.queuedBytes.Add(int64(len(data))) <= limits.LinkQueueBytes {
		select {
		case c.queue <- data:
			return
		default:
		}
	}
	c.end(errBacklog)
}

// write goes on after the channel has ended, until the queue is empty.
func (c *channel) write() error {
	for {
		select {
		case data := <-c.queue:
			c.queuedBytes.Add(-int64(len(data)))
			if err := c.stream.write(append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), data...)); err != nil {
				return err
			}
		case <-c.open.Done():
			if len(c.queue) == 0 {
				return c.stream.conn.(interface{ CloseWrite() error }).CloseWrite()
			}
		}
	}
}
