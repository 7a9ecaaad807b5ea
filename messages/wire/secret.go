package wire

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"
)

// Secret is a signing key. Printing one shows only its public half.
type Secret struct {
	hex    string
	public PubKey
}

// Draft is an event before it is signed.
type Draft struct {
	Kind      Kind
	CreatedAt Timestamp
	Tags      nostr.Tags
	Content   string
}

// The error never quotes the text, which may be a key with one wrong character.
var errNotSecret = errors.New("a secret key must be an nsec or 64 hex characters")

// NewSecret makes a random key.
func NewSecret() (Secret, error) { return ParseSecret(nostr.GeneratePrivateKey()) }

// ParseSecret reads an nsec or a hex key.
func ParseSecret(text string) (Secret, error) {
	const curveOrder = "fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141"
	text = strings.ToLower(text)
	if strings.HasPrefix(text, "nsec1") {
		_, value, _ := nip19.Decode(text)
		text, _ = value.(string)
	}
	if raw, err := parseHex32(text); err != nil || raw == [32]byte{} || text >= curveOrder {
		return Secret{}, errNotSecret
	}
	publicHex, err := nostr.GetPublicKey(text)
	if err != nil {
		return Secret{}, errNotSecret
	}
	public, err := ParsePubKey(publicHex)
	return Secret{hex: text, public: public}, err
}

// Public is the key that verifies this one's signatures.
func (secret Secret) Public() PubKey { return secret.public }

// Nsec reveals the key in NIP-19's form.
func (secret Secret) Nsec() string {
	nsec, _ := nip19.EncodePrivateKey(secret.hex) // fails only on bad hex
	return nsec
}

func (secret Secret) String() string { return "secret of " + secret.public.Npub() }

// Sign makes an event of the draft.
func (secret Secret) Sign(draft Draft) (*Event, error) {
	fields := nostr.Event{
		Kind: int(draft.Kind), CreatedAt: nostr.Timestamp(draft.CreatedAt), Tags: draft.Tags, Content: draft.Content,
	}
	if !utf8.Valid(fields.Serialize()) {
		return nil, errors.New("sign event: its tags and content must be UTF-8 text")
	}
	if err := fields.Sign(secret.hex); err != nil {
		return nil, fmt.Errorf("sign event: %w", err)
	}
	return Assemble(&fields)
}
