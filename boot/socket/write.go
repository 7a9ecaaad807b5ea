package socket

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/gobwas/ws"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// batchBytes is how much goes out in one system call, unless a single reply is larger.
const batchBytes = 64 * limits.KiB

// batch gathers whole frames for one write.
type batch struct {
	frames  bytes.Buffer
	payload []byte
	header  [ws.MaxHeaderSize]byte
}

var batches = sync.Pool{New: func() any { return new(batch) }}

func (batch *batch) add(operation ws.OpCode, payload []byte) {
	header := ws.Header{Fin: true, OpCode: operation, Length: int64(len(payload))}
	_ = ws.WriteHeaderBuffer(&batch.frames, header, batch.header[:]) // a bytes.Buffer takes everything
	batch.frames.Write(payload)
}

func (batch *batch) addReply(reply wire.Reply) {
	batch.payload = reply.AppendJSON(batch.payload[:0])
	batch.add(ws.OpText, batch.payload)
}

// recycle returns a batch to the pool, unless a large reply has swollen it.
func (batch *batch) recycle() {
	if batch.frames.Cap() <= 2*batchBytes {
		batches.Put(batch)
	}
}

// Write implements actors.Socket.
func (connection *connection) Write(replies []wire.Reply) error {
	batch := batches.Get().(*batch)
	defer batch.recycle()
	for i, reply := range replies {
		batch.addReply(reply)
		if i+1 < len(replies) && batch.frames.Len()+replies[i+1].Size() <= batchBytes {
			continue
		}
		if err := connection.flush(batch); err != nil {
			return err
		}
	}
	return nil
}

// control sends a ping or a pong, between two batches of any Write under way.
func (connection *connection) control(operation ws.OpCode, payload []byte) error {
	var single batch
	single.add(operation, payload)
	return connection.flush(&single)
}

// flush empties a batch into the stream. If it cannot, the connection ends.
func (connection *connection) flush(batch *batch) error {
	defer batch.frames.Reset()
	connection.writing.Lock()
	defer connection.writing.Unlock()
	written, err := connection.transmit(batch.frames.Bytes())
	if err == nil {
		return nil
	}
	if written > 0 {
		connection.unsent = bytes.Clone(batch.frames.Bytes()[written:])
	}
	connection.end(&ending{reason: err.Error()})
	return connection.why
}

var errStalled = errors.New("the client has stopped reading")

// transmit writes for as long as the peer keeps taking bytes. A blocked write
// shows its progress only by returning, so it is made to return now and then.
func (connection *connection) transmit(data []byte) (written int, err error) {
	const progressInterval = limits.WriteTimeout / 10
	for movedAt := time.Now(); time.Since(movedAt) < limits.WriteTimeout; {
		if err := connection.allow(connection.stream.SetWriteDeadline, progressInterval); err != nil {
			return written, err
		}
		count, err := connection.stream.Write(data[written:])
		written += count
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if count > 0 {
			movedAt = time.Now()
		}
	}
	return written, errStalled
}
