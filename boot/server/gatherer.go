package server

import (
	"bytes"
	"net"
	"sync"
)

// gatheringListener hands out gatherers. It needs a TCP listener.
type gatheringListener struct{ net.Listener }

func (listener gatheringListener) Accept() (net.Conn, error) {
	conn, err := listener.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &gatherer{TCPConn: conn.(*net.TCPConn)}, nil
}

// gatherer is a smart.Gatherer. It has one writer at a time.
type gatherer struct {
	*net.TCPConn
	// gathered is set during Gather.
	gathered *bytes.Buffer
}

var spareBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (conn *gatherer) Write(data []byte) (int, error) {
	if conn.gathered != nil {
		return conn.gathered.Write(data)
	}
	return conn.TCPConn.Write(data)
}

// Gather closes the connection if it fails, since net/http takes the bytes to have been sent.
func (conn *gatherer) Gather(write func() error) error {
	conn.gathered = spareBuffers.Get().(*bytes.Buffer)
	defer func() {
		conn.gathered.Reset()
		spareBuffers.Put(conn.gathered)
		conn.gathered = nil
	}()
	err := write()
	if err == nil {
		_, err = conn.gathered.WriteTo(conn.TCPConn)
	}
	if err != nil {
		_ = conn.Close()
	}
	return err
}
