package upstream

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"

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
func fetchDocument(ctx context.Context, web *http.Client, relay nip34.RelayURL) (document document) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http"+strings.TrimPrefix(string(relay), "ws"), nil)
	if err != nil {
		return document
	}
	request.Header.Set("Accept", "application/nostr+json")
	response, err := web.Do(request)
	if err != nil {
		return document
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		// Bad JSON fills no field, and a value of an odd type spoils only its own.
		_ = json.NewDecoder(io.LimitReader(response.Body, limits.RelayInfoBytes)).Decode(&document)
	}
	return document
}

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
