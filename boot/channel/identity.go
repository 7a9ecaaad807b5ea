package channel

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"

	"github.com/flynn/noise"

	"graspd/messages/linked"
	"graspd/messages/wire"
)

// Identity is a node's two link keys: one opens channels, and one signs revisions. It is an actors.Signer.
type Identity struct {
	static  noise.DHKey
	signing ed25519.PrivateKey
}

// NewIdentity derives both keys from the link secret.
func NewIdentity(secret wire.Secret) *Identity {
	derive := func(purpose string) []byte {
		seed := sha256.Sum256([]byte("graspd link " + purpose + "\n" + secret.Nsec()))
		return seed[:]
	}
	static, _ := noise.DH25519.GenerateKeypair(bytes.NewReader(derive("channel"))) // any 32 bytes are a key
	return &Identity{static: static, signing: ed25519.NewKeyFromSeed(derive("revisions"))}
}

// Key is what other nodes list this one by.
func (identity *Identity) Key() linked.Key { return linked.Key(identity.static.Public) }

// Public implements actors.Signer.
func (identity *Identity) Public() [ed25519.PublicKeySize]byte {
	return [ed25519.PublicKeySize]byte(identity.signing.Public().(ed25519.PublicKey))
}

// Sign implements actors.Signer.
func (identity *Identity) Sign(statement []byte) [ed25519.SignatureSize]byte {
	return [ed25519.SignatureSize]byte(ed25519.Sign(identity.signing, statement))
}
