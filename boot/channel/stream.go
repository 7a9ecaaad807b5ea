package channel

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"time"

	"github.com/flynn/noise"

	"graspd/messages/limits"
)

// A record is one Noise message, after its length.
const (
	recordPrefixBytes = 2
	tagBytes          = 16
	mostPlainBytes    = noise.MaxMsgLen - tagBytes
)

var errAltered = errors.New("the data was altered on its way")

// stream is a connection whose handshake is done. One goroutine may read it while another writes.
type stream struct {
	conn               net.Conn
	sending, receiving *noise.CipherState
	// in and out are used again for each record, and unread is the rest of the last that came.
	in, out, unread []byte
}

func (s *stream) Read(buffer []byte) (int, error) {
	for len(s.unread) == 0 {
		if err := s.receive(); err != nil {
			return 0, err
		}
	}
	count := copy(buffer, s.unread)
	s.unread = s.unread[count:]
	return count, nil
}

func (s *stream) receive() (err error) {
	var prefix [recordPrefixBytes]byte
	if _, err := io.ReadFull(s.conn, prefix[:]); err != nil {
		return err
	}
	length := int(binary.BigEndian.Uint16(prefix[:]))
	s.in = slices.Grow(s.in[:0], length)[:length]
	if _, err := io.ReadFull(s.conn, s.in); err != nil {
		return err
	}
	if s.unread, err = s.receiving.Decrypt(s.in[:0], nil, s.in); err != nil {
		return errAltered
	}
	return nil
}

// write gives each record its own deadline, so that a slow line is not taken for a dead one.
func (s *stream) write(data []byte) error {
	for plain := range slices.Chunk(data, mostPlainBytes) {
		if err := s.conn.SetWriteDeadline(time.Now().Add(limits.LinkSilence)); err != nil {
			return err
		}
		if err := s.send(plain); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) send(plain []byte) (err error) {
	prefix := binary.BigEndian.AppendUint16(s.out[:0], uint16(len(plain)+tagBytes))
	if s.out, err = s.sending.Encrypt(prefix, nil, plain); err == nil {
		_, err = s.conn.Write(s.out)
	}
	return err
}
