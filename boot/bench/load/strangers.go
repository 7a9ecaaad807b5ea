package load

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"syscall"

	"graspd/messages/limits"
)

// Strangers are websockets that stay open, to burden a server while other work is timed.
type Strangers struct {
	sockets crowd
	// Subscriptions counts those that they have opened.
	Subscriptions int
}

// Subscribe opens subscriptions to all the filters, which must return nothing stored, on as few
// websockets as a graspd allows. They stay open until the context ends, and answer no pings.
func (server Server) Subscribe(ctx context.Context, filters []string) (Strangers, error) {
	// Each filter may have two values.
	const subscriptionsPerSocket = limits.FilterValues / (2 * limits.Filters)
	var strangers Strangers
	for ; len(filters) > 0; strangers.Subscriptions++ {
		if strangers.Subscriptions%subscriptionsPerSocket == 0 {
			socket, err := server.dial(ctx, bufferBytes)
			if err != nil {
				return strangers, err
			}
			strangers.sockets = append(strangers.sockets, socket)
		}
		count := min(len(filters), limits.Filters)
		request := newRequest(strangers.Subscriptions, strings.Join(filters[:count], ","))
		if err := request.ask(strangers.sockets[len(strangers.sockets)-1], false); err != nil {
			return strangers, err
		}
		filters = filters[count:]
	}
	return strangers, nil
}

// Leave hangs up without closing a subscription, and waits until the server has hung up too.
func (strangers Strangers) Leave() error {
	defer strangers.sockets.close()
	return strangers.sockets.each(func(_ int, socket *socket) error {
		if err := socket.connection.(*net.TCPConn).CloseWrite(); err != nil {
			return err
		}
		if _, err := io.Copy(io.Discard, socket.reader); !errors.Is(err, syscall.ECONNRESET) {
			return err
		}
		return nil
	})
}

// NeverRead opens websockets that each ask for what matches a filter, and read none of it until the context ends.
func (server Server) NeverRead(ctx context.Context, sockets int, filter string) error {
	// With a small window, the answer stays with the server and not in this side's kernel.
	const windowBytes = 4 << 10
	dialer := net.Dialer{Control: func(_, _ string, connection syscall.RawConn) (err error) {
		failure := connection.Control(func(handle uintptr) {
			err = syscall.SetsockoptInt(int(handle), syscall.SOL_SOCKET, syscall.SO_RCVBUF, windowBytes)
		})
		return errors.Join(failure, err)
	}}
	request := newRequest(0, filter)
	for range sockets {
		socket, err := server.dialWith(ctx, dialer, windowBytes)
		if err != nil {
			return err
		}
		if err := socket.write(request.frames); err != nil {
			return err
		}
	}
	return nil
}
