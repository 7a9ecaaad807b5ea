//go:build libsecp256k1

package wire

/*
// go-nostr compiles libsecp256k1 into the program, but its own check serialises
// the event and parses the key each time. These are from the library's public API.
#include <stddef.h>

typedef struct secp256k1_context_struct secp256k1_context;
typedef struct { unsigned char data[64]; } secp256k1_xonly_pubkey;

extern const secp256k1_context *secp256k1_context_static;
int secp256k1_xonly_pubkey_parse(const secp256k1_context *, secp256k1_xonly_pubkey *, const unsigned char *input32);
int secp256k1_schnorrsig_verify(const secp256k1_context *, const unsigned char *sig64,
	const unsigned char *message, size_t length, const secp256k1_xonly_pubkey *);
*/
import "C"

// points spares an author's later events the square root that finds their point.
var points memo[PubKey, C.secp256k1_xonly_pubkey]

func (claim claim) holds() bool {
	point, onCurve := points.get(claim.author, func() (point C.secp256k1_xonly_pubkey, onCurve bool) {
		onCurve = C.secp256k1_xonly_pubkey_parse(C.secp256k1_context_static, &point, (*C.uchar)(&claim.author[0])) == 1
		return point, onCurve
	})
	return onCurve && C.secp256k1_schnorrsig_verify(C.secp256k1_context_static,
		(*C.uchar)(&claim.signature[0]), (*C.uchar)(&claim.id[0]), C.size_t(len(claim.id)), &point) == 1
}
