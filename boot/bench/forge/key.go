package forge

import (
	"crypto/sha256"
	"encoding/hex"
	"math/rand/v2"

	"github.com/btcsuite/btcd/btcec/v2"

	"graspd/messages/wire"
)

// key is a scalar and its point, whose y is even, as BIP-340 wants of keys and of nonces.
type key struct {
	secret btcec.ModNScalar
	public wire.PubKey
	hex    string
}

func newKeys(random *rand.ChaCha8, count int) []key {
	keys := make([]key, count)
	for i := range keys {
		var seed [32]byte
		_, _ = random.Read(seed[:]) // never fails
		secret, public := btcec.PrivKeyFromBytes(seed[:])
		point := public.SerializeCompressed()
		if point[0] == 3 {
			secret.Key.Negate()
		}
		keys[i] = key{secret: secret.Key, public: wire.PubKey(point[1:]), hex: hex.EncodeToString(point[1:])}
	}
	return keys
}

var challengeTag = sha256.Sum256([]byte("BIP0340/challenge"))

// sign takes a nonce that is used again and again. That gives the key away, which
// a made-up author can afford, and leaves no curve arithmetic: a million events
// are signed in seconds, and cost a relay as much to verify as any others.
func (author *key) sign(id [32]byte, nonce *key) (signature [64]byte) {
	var hashed [160]byte
	for i, part := range [...][32]byte{challengeTag, challengeTag, nonce.public, author.public, id} {
		copy(hashed[32*i:], part[:])
	}
	challenge := sha256.Sum256(hashed[:])
	var scalar btcec.ModNScalar
	scalar.SetBytes(&challenge)
	scalar.Mul(&author.secret).Add(&nonce.secret).PutBytesUnchecked(signature[32:])
	copy(signature[:32], nonce.public[:])
	return signature
}
