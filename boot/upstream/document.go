package upstream

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/gobwas/ws"

	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// document is the part of a relay's NIP-11 document that the node acts on.
type document struct {
	Self       string   `json:"self"`
	PubKey     string   `json:"pubkey"`
	NIPs       []int    `json:"supported_nips"`
	GRASPs     []string `json:"supported_grasps"`
	Limitation struct {
		MessageBytes  int `json:"max_message_length"`
		Subscriptions int `json:"max_subscriptions"`
		Filters       int `json:"max_filters"`
		Limit         int `json:"max_limit"`
	} `json:"limitation"`
}

// webClient uses no proxy or cookies. It follows no redirect, since the websocket would not.
func webClient(network *outbound.Dialer) *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			DialContext: network.DialContext, DisableKeepAlives: true, MaxResponseHeaderBytes: limits.HeaderBytes,
			// A handshake outlives the request that began it.
			TLSHandshakeTimeout: limits.RelayInfoTimeout,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       limits.RelayInfoTimeout,
	}
}

// fetchDocument leaves empty whatever it cannot get, since many relays have no document.
// An error means that the relay did not get to say whether it has one.
func fetchDocument(ctx context.Context, web *http.Client, relay nip34.RelayURL) (document document, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http"+strings.TrimPrefix(string(relay), "ws"), nil)
	if err != nil {
		return document, err
	}
	request.Header.Set("Accept", "application/nostr+json")
	response, err := web.Do(request)
	if err != nil {
		return document, err
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		return document, ws.StatusError(status)
	case status != http.StatusOK:
		return document, nil
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, limits.RelayInfoBytes))
	// Bad JSON fills no field, and a value of an odd type spoils only its own.
	_ = json.NewDecoder(bytes.NewReader(body)).Decode(&document)
	return document, err
}

// Identify asks a relay for the key that it signs in with. Only a GRASP-08 node has one.
func (dialer *Dialer) Identify(ctx context.Context, relay nip34.RelayURL) (key wire.PubKey, private bool, err error) {
	document, err := fetchDocument(ctx, dialer.web, relay)
	if err != nil {
		return key, false, err
	}
	// NIP-11's "pubkey" may be the operator's own, so it counts only where there is no "self".
	key, keyErr := wire.ParsePubKey(cmp.Or(document.Self, document.PubKey))
	return key, keyErr == nil && document.private(), nil
}

func (document *document) private() bool { return slices.Contains(document.GRASPs, "GRASP-08") }

func (document *document) names(key wire.PubKey) bool {
	return document.Self == key.String() || document.PubKey == key.String()
}

func (document *document) info() messages.RelayInfo {
	const negentropyNIP = 77
	return messages.RelayInfo{
		Grasp:            slices.Contains(document.GRASPs, "GRASP-01"),
		Negentropy:       slices.Contains(document.NIPs, negentropyNIP),
		MaxMessageBytes:  max(document.Limitation.MessageBytes, 0),
		MaxSubscriptions: max(document.Limitation.Subscriptions, 0),
		MaxFilters:       max(document.Limitation.Filters, 0),
		MaxLimit:         max(document.Limitation.Limit, 0),
	}
}
