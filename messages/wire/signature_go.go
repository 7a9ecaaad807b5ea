//go:build !libsecp256k1

package wire

import (
	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/schnorr"
)

// points spares an author's later events the square root that finds their point.
var points memo[PubKey, *btcec.PublicKey]

func (claim claim) holds() bool {
	point, onCurve := points.get(claim.author, func() (*btcec.PublicKey, bool) {
		point, err := schnorr.ParsePubKey(claim.author[:])
		return point, err == nil
	})
	parsed, err := schnorr.ParseSignature(claim.signature[:])
	return onCurve && err == nil && parsed.Verify(claim.id[:], point)
}
