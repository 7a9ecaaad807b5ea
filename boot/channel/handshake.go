package channel

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"

	"github.com/flynn/noise"

	"graspd/messages/linked"
)

const prologue = "graspd link\n"

// The sizes of the three messages, none of which has a payload.
const (
	keyBytes    = len(linked.Key{})
	firstBytes  = keyBytes + tagBytes
	thirdBytes  = keyBytes + 2*tagBytes
	secondBytes = keyBytes + thirdBytes
)

var (
	errNotLink  = errors.New("it does not speak graspd's link protocol")
	errWrongKey = errors.New("it has another key for this node")
)

// unknownKey is one that was proved, and is no peer's.
type unknownKey struct{ Key linked.Key }

func (unknown unknownKey) Error() string { return "no peer has the key " + unknown.Key.String() }

// handshake is Noise XX, whose second message shows the listener's key to
// whoever sent the first. So the first must prove that its sender knows that key
// already. A prologue cannot do that, since it changes the tags and not the
// cipher's keys; a pre-shared key made of it does.
type handshake struct {
	conn  net.Conn
	state *noise.HandshakeState
	// toListener and toDialler are set by the last message.
	toListener, toDialler *noise.CipherState
}

func (identity *Identity) begin(conn net.Conn, dialling bool, listener linked.Key) *handshake {
	bound := slices.Concat([]byte(prologue), listener[:])
	shared := sha256.Sum256(bound)
	state, _ := noise.NewHandshakeState(noise.Config{ // fails only on a pre-shared key of the wrong size
		CipherSuite: noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:     noise.HandshakeXX, Initiator: dialling, StaticKeypair: identity.static,
		Prologue: bound, PresharedKey: shared[:], PresharedKeyPlacement: 0,
	})
	return &handshake{conn: conn, state: state}
}

func (h *handshake) say() (err error) {
	var message []byte
	if message, h.toListener, h.toDialler, err = h.state.WriteMessage(nil, nil); err == nil {
		_, err = h.conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...))
	}
	return err
}

func (h *handshake) hear(size int) (err error) {
	message := make([]byte, size)
	if _, err := io.ReadFull(h.conn, message[:recordPrefixBytes]); err != nil {
		return err
	} else if int(binary.BigEndian.Uint16(message)) != size {
		return errNotLink
	}
	if _, err := io.ReadFull(h.conn, message); err != nil {
		return err
	}
	if _, h.toListener, h.toDialler, err = h.state.ReadMessage(nil, message); err != nil {
		return errWrongKey
	}
	return nil
}

// greet is the dialler's side. A listener that refuses says nothing, so only the moment when it hangs up tells why.
func (identity *Identity) greet(conn net.Conn, peer linked.Peer) (*stream, error) {
	h := identity.begin(conn, true, peer.Key)
	err := h.say()
	if err == nil {
		err = h.hear(secondBytes)
	}
	switch {
	case errors.Is(err, errNotLink), errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fmt.Errorf("%s does not answer as a linked node does: check that it is the --link-listen address of %s", peer.Address, peer.Name)
	case err != nil || linked.Key(h.state.PeerStatic()) != peer.Key:
		// The third message, which would show this node's key, is never sent.
		return nil, fmt.Errorf("%s did not prove the key given for %s: check that key against \"graspd link key\" there, "+
			"and that this is its --link-listen address", peer.Address, peer.Name)
	}
	if err := h.say(); err != nil {
		return nil, err
	}
	opened := &stream{conn: conn, sending: h.toListener, receiving: h.toDialler}
	if err := opened.receive(); errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%s hung up on this node's key: check that its --link-peers has %s", peer.Name, identity.Key())
	}
	return opened, nil
}

// answer is the listener's side. It ends with an empty record, which tells the dialler that it is known.
func (identity *Identity) answer(conn net.Conn, peers []linked.Peer) (*stream, linked.Name, error) {
	h := identity.begin(conn, false, identity.Key())
	if err := h.hear(firstBytes); err != nil {
		return nil, "", err
	}
	if err := h.say(); err != nil {
		return nil, "", err
	}
	if err := h.hear(thirdBytes); err != nil {
		return nil, "", err
	}
	key := linked.Key(h.state.PeerStatic())
	at := slices.IndexFunc(peers, func(peer linked.Peer) bool { return peer.Key == key })
	if at < 0 {
		return nil, "", unknownKey{key}
	}
	opened := &stream{conn: conn, sending: h.toDialler, receiving: h.toListener}
	return opened, peers[at].Name, opened.send(nil)
}
