package socket

import (
	"bytes"
	"errors"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/gobwas/ws"
	"golang.org/x/sys/unix"

	"graspd/actors"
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

func (batch *batch) addHeader(operation ws.OpCode, length int) {
	header := ws.Header{Fin: true, OpCode: operation, Length: int64(length)}
	_ = ws.WriteHeaderBuffer(&batch.frames, header, batch.header[:]) // a bytes.Buffer takes everything
}

func (batch *batch) add(operation ws.OpCode, payload []byte) {
	batch.addHeader(operation, len(payload))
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
	batch, pace := batches.Get().(*batch), &pace{account: connection.account}
	defer pace.stop()
	for i, reply := range replies {
		var err error
		switch match, isMatch := reply.(wire.Match); {
		case isMatch && match.Size() > batchBytes:
			err = connection.writeLarge(batch, pace, match)
		case i+1 < len(replies) && batch.frames.Len()+reply.Size()+replies[i+1].Size() <= batchBytes:
			batch.addReply(reply)
		default:
			batch.addReply(reply)
			err = connection.flush(batch, pace)
		}
		if err != nil {
			return err // the batch is not recycled, since unsent may refer to it
		}
	}
	batch.recycle()
	return nil
}

// writeLarge sends an event from where it is. Many subscribers may be waiting
// to take the same one, and copies for all of them would fill the budget.
func (connection *connection) writeLarge(batch *batch, pace *pace, match wire.Match) error {
	envelope := wire.Match{ID: match.ID}.AppendJSON(nil)
	opening, closing := envelope[:len(envelope)-1], envelope[len(envelope)-1:]
	batch.addHeader(ws.OpText, len(envelope)+len(match.JSON))
	batch.frames.Write(opening)
	return connection.flush(batch, pace, match.JSON, closing)
}

// control sends a ping or a pong, between two batches of any Write under way.
func (connection *connection) control(operation ws.OpCode, payload []byte) error {
	var single batch
	single.add(operation, payload)
	pace := &pace{account: connection.account}
	defer pace.stop()
	return connection.flush(&single, pace)
}

// flush empties a batch into the stream, followed by the rest of its last frame
// if there is any. If it cannot, the connection ends.
func (connection *connection) flush(batch *batch, pace *pace, rest ...[]byte) error {
	buffers := connection.bufferMemory(batch)
	connection.Adjust(buffers)
	defer connection.Adjust(actors.Memory{}.Minus(buffers))
	connection.writing.Lock()
	defer connection.writing.Unlock()

	data, sentBefore := batch.frames.Bytes(), connection.sentBytes
	for {
		written, err := connection.transmit(data, pace)
		if err != nil {
			if connection.sentBytes > sentBefore {
				connection.unsent = append(net.Buffers{data[written:]}, rest...)
			}
			connection.end(&ending{reason: err.Error()})
			return connection.why
		}
		if len(rest) == 0 {
			batch.frames.Reset()
			return nil
		}
		data, rest = rest[0], rest[1:]
	}
}

// bufferMemory counts a batch with the results that it may carry, so that a
// crowd of readers makes others wait and gets nobody closed.
func (connection *connection) bufferMemory(batch *batch) actors.Memory {
	bytes := int64(batch.frames.Cap() + cap(batch.payload))
	if connection.holding().Results > 0 {
		return actors.Memory{Results: bytes}
	}
	return actors.Memory{Own: bytes}
}

var errStalled = errors.New("the client has stopped reading")

// transmit writes for as long as the peer keeps taking bytes. A blocked write
// shows its progress only by returning, so it is made to return now and then.
func (connection *connection) transmit(data []byte, pace *pace) (written int, err error) {
	const progressInterval = limits.StallTimeout / 4
	for movedAt := time.Now(); time.Since(movedAt) < limits.WriteTimeout; {
		if err := connection.allow(connection.stream.SetWriteDeadline, progressInterval); err != nil {
			return written, err
		}
		count, err := connection.stream.Write(data[written:])
		written += count
		connection.sentBytes += int64(count)
		timedOut := errors.Is(err, os.ErrDeadlineExceeded)
		if timedOut || pace.watched() {
			pace.moved(count, connection.writeDemand())
		}
		if !timedOut {
			return written, err
		}
		if count > 0 {
			movedAt = time.Now()
		}
	}
	return written, errStalled
}

// writeDemand is the pace that a reader must keep. One that has taken much has
// shown that it reads, and may pause longer. One with many live events waiting
// must go faster, or it could keep them all in memory at little cost.
func (connection *connection) writeDemand() demand {
	const mostExtraPeriods, periodsToCatchUp = 4, 8
	periods := 1 + min(connection.sentBytes/limits.MiB, mostExtraPeriods)
	catchingUp := connection.holding().Shared * periods / periodsToCatchUp
	return demand{bytes: max(limits.StallBytes, int(catchingUp)), within: limits.StallTimeout * time.Duration(periods)}
}

// limitUnsent has the kernel queue about one batch beyond what is in flight.
// Otherwise it would take megabytes, which no budget counts, for a peer that reads nothing.
func limitUnsent(stream net.Conn) {
	socket, isSocket := stream.(syscall.Conn)
	if !isSocket {
		return
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return
	}
	// A kernel without the option only queues more.
	_ = raw.Control(func(descriptor uintptr) {
		_ = unix.SetsockoptInt(int(descriptor), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, batchBytes)
	})
}
