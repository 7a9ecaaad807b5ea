package world

import (
	"crypto/ed25519"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/sim/history"
)

// dialTimeout is how long a dial lasts that hears nothing at all.
const dialTimeout = 10 * time.Second

// channels implements actors.Channels. A node that is dying can no longer use them.
type channels struct{ *life }

func (c channels) Dial(peer linked.Peer) {
	other := c.cluster.nodes[slices.IndexFunc(c.cluster.nodes, func(node *World) bool { return node.name() == peer.Name })]
	fail := func(detail string) { c.node.Send(messages.Link(peer.Name), messages.DialFailed{Detail: detail}) }
	c.process.After("network", roundTrip/2+c.latency(), func() {
		switch {
		case c.cutFrom(other) == Silent:
			c.process.After("network", dialTimeout, func() { fail("timed out") })
		case !c.reaches(other):
			fail("connection refused")
		default:
			near, far := &end{life: c.life}, &end{life: other.life}
			near.far, far.far = far, near
			near.open(true)
			far.open(false)
		}
	})
}

func (c channels) Send(channel messages.Channel, frame linkwire.Frame) {
	if near := c.ends[channel]; near != nil && c.dying == nil {
		near.send(frame)
	}
}

func (c channels) Grant(channel messages.Channel) {
	if near := c.ends[channel]; near != nil {
		near.ungranted--
		c.process.After("network", 0, near.read)
	}
}

func (c channels) Close(channel messages.Channel) {
	if near := c.ends[channel]; near != nil && c.dying == nil {
		near.close("closed")
	}
}

func (w *World) name() linked.Name { return linked.Name(w.options.Name) }

// signer implements actors.Signer, with a real key that follows from the node's name.
type signer ed25519.PrivateKey

func newSigner(node string) signer {
	seed := history.LinkKey(node)
	return signer(ed25519.NewKeyFromSeed(seed[:]))
}

func (s signer) Public() [ed25519.PublicKeySize]byte {
	return [ed25519.PublicKeySize]byte(s[ed25519.SeedSize:])
}

func (s signer) Sign(statement []byte) [ed25519.SignatureSize]byte {
	return [ed25519.SignatureSize]byte(ed25519.Sign(ed25519.PrivateKey(s), statement))
}
