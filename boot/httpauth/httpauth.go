// Package httpauth signs and checks NIP-98 Authorization headers. It says who
// signed for a request, and must never decide what that key may do.
package httpauth

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

const (
	// Scheme begins the header, and is the whole of a WWW-Authenticate challenge.
	Scheme = "Nostr"
	// Window is how far a header's time may be from the checker's, either way.
	Window = 60 * time.Second

	kind wire.Kind = 27235
)

// Request is what a header is good for.
type Request struct {
	URL    string
	Method string
	// Payload is the body that the header must name by its hash. With nil, any body will do.
	Payload []byte
}

// ForRepository is the one request that stands for all of a repository's endpoints (GRASP-08).
func ForRepository(cloneURL string) Request { return Request{URL: cloneURL, Method: http.MethodGet} }

// Proof is a header that has passed.
type Proof struct {
	Key wire.PubKey
	// ID lets a caller refuse a header that it has seen before.
	ID wire.ID
}

// Sign returns the value of an Authorization header.
func Sign(secret wire.Secret, request Request, now time.Time) (string, error) {
	tags := nostr.Tags{{"u", request.URL}, {"method", request.Method}}
	if request.Payload != nil {
		tags = append(tags, nostr.Tag{"payload", digest(request.Payload)})
	}
	event, err := secret.Sign(wire.Draft{Kind: kind, CreatedAt: wire.TimestampOf(now), Tags: tags})
	if err != nil {
		return "", fmt.Errorf("make an Authorization header: %w", err)
	}
	return Scheme + " " + base64.StdEncoding.EncodeToString(event.JSON), nil
}

// Check verifies the value of an Authorization header. Its errors are safe to show to the sender.
func Check(header string, request Request, now time.Time) (Proof, error) {
	event, err := decode(header)
	if err != nil {
		return Proof{}, err
	}
	const window = wire.Timestamp(Window / time.Second)
	switch clock := wire.TimestampOf(now); {
	case event.Kind != kind:
		return Proof{}, fmt.Errorf("the Authorization event must be of kind %d, not %d", kind, event.Kind)
	case event.CreatedAt < clock-window || event.CreatedAt > clock+window:
		return Proof{}, fmt.Errorf("the Authorization event is dated %d, more than %d s from this node's clock, %d", event.CreatedAt, window, clock)
	case !sameURL(event.Value("u"), request.URL):
		return Proof{}, fmt.Errorf(`the Authorization event's "u" tag must be %s`, request.URL)
	case !strings.EqualFold(event.Value("method"), request.Method):
		return Proof{}, fmt.Errorf(`the Authorization event's "method" tag must be %s`, request.Method)
	case request.Payload != nil && !strings.EqualFold(event.Value("payload"), digest(request.Payload)):
		return Proof{}, errors.New(`the Authorization event's "payload" tag must be the SHA-256 of the body, in hex`)
	default:
		return Proof{Key: event.Author, ID: event.ID}, nil
	}
}

func decode(header string) (*wire.Event, error) {
	scheme, encoded, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, Scheme) {
		return nil, errors.New(`an "Authorization: Nostr <base64 event>" header is needed (NIP-98)`)
	}
	// Signers differ on padding: the NIP's own example has none.
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(encoded), "="))
	if err != nil {
		return nil, fmt.Errorf("the Authorization header is not base64: %w", err)
	}
	event, err := wire.ParseEvent(data)
	if err != nil {
		return nil, fmt.Errorf("the Authorization event is invalid: %w", err)
	}
	return event, nil
}

func digest(payload []byte) string {
	sum := sha256.Sum256(payload)
	return hex.EncodeToString(sum[:])
}
