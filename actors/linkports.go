package actors

import (
	"crypto/ed25519"

	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

// Channels are the encrypted connections to linked nodes, whichever side dialled.
// Each reports to its peer's link actor: ChannelOpened, a FrameHeard for each
// frame, and always one last ChannelClosed. No method blocks, and a channel that
// has ended is passed over.
type Channels interface {
	// Dial is followed by ChannelOpened or DialFailed.
	Dial(peer linked.Peer)
	// Send queues a frame. If too many are waiting, the channel ends.
	Send(channel messages.Channel, frame linkwire.Frame)
	// Grant says that one frame has been dealt with.
	Grant(channel messages.Channel)
	// Close first sends what is queued, if that takes only a moment.
	Close(channel messages.Channel)
}

// Signer holds the key that signs the node's revisions.
type Signer interface {
	Public() [ed25519.PublicKeySize]byte
	Sign(statement []byte) [ed25519.SignatureSize]byte
}

// Packs moves git objects between linked nodes, a batch at a time. Both sides
// keep a pack on disk until it has arrived. Every method blocks.
type Packs interface {
	// Give answers a request from a repository that has all its wants. It makes the
	// pack, unless the one to resume was made from this repository and is still kept.
	Give(from nip34.Repository, request linkwire.GetPack) (linkwire.Batch, error)
	// Begin returns the first request for a repository's wants. If a transfer into it
	// was broken off, that is the request which resumes it, whatever is wanted now.
	Begin(into nip34.Repository, wants []nip34.ObjectID) (linkwire.GetPack, error)
	// Take checks the answer to a request, stores it durably and returns the next
	// request. After the last batch it puts the pack through the intake instead, and
	// is done. An error drops a pack that is at fault, and keeps one that is not.
	Take(request linkwire.GetPack, batch linkwire.Batch) (next linkwire.GetPack, done bool, err error)
	// Drop forgets the transfer into a repository, if there is one.
	Drop(into nip34.Repository) error
}
