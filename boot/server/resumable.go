package server

import (
	"bufio"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"syscall"
	"time"

	"graspd/messages/limits"
)

// A websocket's writer lets writes time out to see how far they got, and then
// goes on. TCP allows that, but a tls.Conn whose write has timed out is broken
// for good. So a backlog below TLS hides the timeout, and a resumable above it
// brings it back.

// recordBytes is the most that one TLS record carries.
const recordBytes = 16 * limits.KiB

// backlogListener goes below a TLS listener.
type backlogListener struct{ net.Listener }

func (listener backlogListener) Accept() (net.Conn, error) {
	conn, err := listener.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &backlog{Conn: conn}, nil
}

// backlog, once it is keeping, holds what a write had no time to send.
type backlog struct {
	net.Conn
	// mutex is needed because TLS also writes as it reads, to answer a change of keys.
	mutex   sync.Mutex
	keeping bool
	unsent  []byte
}

func (backlog *backlog) Write(data []byte) (int, error) {
	backlog.mutex.Lock()
	defer backlog.mutex.Unlock()
	if len(backlog.unsent) > 2*recordBytes { // only a peer that asks for answers and takes none gets here
		return 0, io.ErrShortWrite
	}
	var sent int
	if len(backlog.unsent) == 0 {
		var err error
		if sent, err = backlog.Conn.Write(data); !backlog.keeping || !errors.Is(err, os.ErrDeadlineExceeded) {
			return sent, err
		}
	}
	backlog.unsent = append(backlog.unsent, data[sent:]...)
	return len(data), nil
}

func (backlog *backlog) flush() error {
	backlog.mutex.Lock()
	defer backlog.mutex.Unlock()
	if len(backlog.unsent) == 0 {
		return nil
	}
	sent, err := backlog.Conn.Write(backlog.unsent)
	if backlog.unsent = backlog.unsent[sent:]; err == nil {
		backlog.unsent = nil
	}
	return err
}

// resumable is a TLS connection that can be written to again after a timeout.
type resumable struct {
	*tls.Conn
	backlog *backlog
}

func newResumable(conn *tls.Conn) resumable {
	backlog := conn.NetConn().(*backlog)
	backlog.mutex.Lock()
	defer backlog.mutex.Unlock()
	backlog.keeping = true
	return resumable{conn, backlog}
}

// Write counts bytes in the backlog as written. They go out with the next write, even an empty one.
func (conn resumable) Write(data []byte) (written int, err error) {
	for {
		if err := conn.backlog.flush(); err != nil || written == len(data) {
			return written, err
		}
		count, err := conn.Conn.Write(data[written:min(written+recordBytes, len(data))])
		if written += count; err != nil {
			return written, err
		}
	}
}

// SyscallConn lets a websocket set options on the socket below TLS.
func (conn resumable) SyscallConn() (syscall.RawConn, error) {
	socket, isSocket := conn.backlog.Conn.(syscall.Conn)
	if !isSocket {
		return nil, errors.ErrUnsupported
	}
	return socket.SyscallConn()
}

// Close does for TLS what a websocket's hang-up does for TCP.
func (conn resumable) Close() error {
	const lingering = time.Second
	tcp, isTCP := conn.backlog.Conn.(*net.TCPConn)
	_ = conn.SetDeadline(time.Now().Add(lingering))
	if conn.backlog.flush() == nil && conn.CloseWrite() == nil && isTCP && tcp.CloseWrite() == nil {
		// Closing with input unread would reset the stream, and could take the farewell with it.
		_, _ = io.Copy(io.Discard, tcp)
	} else if isTCP {
		// The kernel would go on holding megabytes for a peer that takes none.
		_ = tcp.SetLinger(0)
	}
	return conn.backlog.Close()
}

// resumableHijacks hands out a resumable to a request that takes over its TLS
// connection, and otherwise the plain TCP connection.
func resumableHijacks(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Upgrade") != "" {
			w = hijacker{w}
		}
		next.ServeHTTP(w, r)
	})
}

type hijacker struct{ http.ResponseWriter }

func (w hijacker) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	switch wrapped := conn.(type) {
	case *tls.Conn:
		conn = newResumable(wrapped)
	case *gatherer:
		conn = wrapped.TCPConn
	}
	buffered.Writer.Reset(conn)
	return conn, buffered, nil
}
