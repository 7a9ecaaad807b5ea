package load

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/gobwas/ws"

	"graspd/boot/bench/forge"
)

// bufferBytes holds any frame that the work calls for, so messages are read in place.
const bufferBytes = 64 << 10

// socket is a websocket for one goroutine.
type socket struct {
	connection net.Conn
	reader     *bufio.Reader
	fragments  []byte
	forget     func() bool
}

// dial connects. The socket is closed when the context ends.
func (server Server) dial(ctx context.Context, bufferBytes int) (*socket, error) {
	return server.dialWith(ctx, net.Dialer{}, bufferBytes)
}

func (server Server) dialWith(ctx context.Context, dialer net.Dialer, bufferBytes int) (*socket, error) {
	connection, early, _, err := ws.Dialer{Timeout: patience, NetDial: dialer.DialContext}.Dial(ctx, forge.RelayURL(server.URL))
	if err != nil {
		return nil, fmt.Errorf("connect to %s: %w", server.URL, err)
	}
	source := io.Reader(impatient{connection})
	if early != nil {
		source = io.MultiReader(io.LimitReader(early, int64(early.Buffered())), source)
	}
	forget := context.AfterFunc(ctx, func() { _ = connection.Close() })
	return &socket{connection: connection, reader: bufio.NewReaderSize(source, bufferBytes), forget: forget}, nil
}

type impatient struct{ net.Conn }

func (connection impatient) Read(buffer []byte) (int, error) {
	_ = connection.SetDeadline(time.Now().Add(patience)) // Read reports a closed connection
	return connection.Conn.Read(buffer)
}

func (socket *socket) close() {
	socket.forget()
	_ = socket.connection.Close()
}

func (socket *socket) write(frames []byte) error {
	_, err := socket.connection.Write(frames)
	return err
}

// appendFrame frames a message of under 64 KiB. Its mask is zero, which a server undoes like any other.
func appendFrame(frames []byte, code ws.OpCode, message []byte) []byte {
	if frames = append(frames, 0x80|byte(code)); len(message) < 126 {
		frames = append(frames, 0x80|byte(len(message)))
	} else {
		frames = binary.BigEndian.AppendUint16(append(frames, 0x80|126), uint16(len(message)))
	}
	return append(append(frames, 0, 0, 0, 0), message...)
}

func appendText(frames []byte, format string, values ...any) []byte {
	return appendFrame(frames, ws.OpText, fmt.Appendf(nil, format, values...))
}

// next returns a message that is good until the next call. It passes over NIP-42 challenges.
func (socket *socket) next() ([]byte, error) {
	for {
		first, message, err := socket.frame()
		if err != nil {
			return nil, fmt.Errorf("wait for the relay: %w", err)
		}
		switch code, final := ws.OpCode(first&15), first&0x80 != 0; {
		case code == ws.OpClose:
			return nil, fmt.Errorf("the relay closed the connection: %q", message)
		case code == ws.OpPing:
			_ = socket.write(appendFrame(nil, ws.OpPong, message)) // the next read reports a failure
		case code == ws.OpPong:
		case !final:
			socket.fragments = append(socket.fragments, message...)
		default:
			if code == ws.OpContinuation {
				message, socket.fragments = append(socket.fragments, message...), socket.fragments[:0]
			}
			if !bytes.HasPrefix(message, []byte(`["AUTH"`)) {
				return compact(message), nil
			}
		}
	}
}

func (socket *socket) frame() (first byte, payload []byte, err error) {
	header, err := socket.reader.Peek(2)
	if err != nil {
		return 0, nil, err
	}
	start, length := 2, int(header[1])
	if length > 126 {
		return 0, nil, fmt.Errorf("a frame is masked or far too long: %x", header)
	} else if length == 126 {
		if header, err = socket.reader.Peek(4); err != nil {
			return 0, nil, err
		}
		start, length = 4, int(binary.BigEndian.Uint16(header[2:]))
	}
	frame, err := socket.reader.Peek(start + length)
	if err != nil {
		return 0, nil, err
	}
	_, err = socket.reader.Discard(len(frame))
	return frame[0], frame[start:], err
}

// compact serves the rare relay that puts spaces in its JSON.
func compact(message []byte) []byte {
	if comma := bytes.IndexByte(message, ','); comma >= 0 && bytes.HasPrefix(message[comma:], []byte(", ")) {
		var compacted bytes.Buffer
		if json.Compact(&compacted, message) == nil {
			return compacted.Bytes()
		}
	}
	return message
}
