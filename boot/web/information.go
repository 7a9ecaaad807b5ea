package web

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

const informationType = "application/nostr+json"

// information is the NIP-11 document, with the fields that GRASP adds.
type information struct {
	Name        string      `json:"name"`
	Description string      `json:"description"`
	PubKey      wire.PubKey `json:"pubkey"`
	Self        wire.PubKey `json:"self"`
	NIPs        []int       `json:"supported_nips"`
	GRASPs      []string    `json:"supported_grasps"`
	Criteria    string      `json:"repo_acceptance_criteria"`
	Curation    string      `json:"curation,omitempty"`
	Version     string      `json:"version"`
	Limitation  limitation  `json:"limitation"`
}

// limitation has no max_limit, because results are streamed whatever their number.
type limitation struct {
	MessageBytes        int  `json:"max_message_length"`
	Subscriptions       int  `json:"max_subscriptions"`
	Filters             int  `json:"max_filters"`
	SubscriptionIDChars int  `json:"max_subid_length"`
	FutureSkewSeconds   int  `json:"created_at_upper_limit"`
	RestrictedWrites    bool `json:"restricted_writes"`
	AuthRequired        bool `json:"auth_required"`
	PaymentRequired     bool `json:"payment_required"`
}

func acceptsInformation(header http.Header) bool {
	for _, list := range header.Values("Accept") {
		for entry := range strings.SplitSeq(list, ",") {
			if mediaType, _, _ := strings.Cut(entry, ";"); strings.EqualFold(strings.TrimSpace(mediaType), informationType) {
				return true
			}
		}
	}
	return false
}

func (handler *Handler) serveInformation(w http.ResponseWriter, r *http.Request) {
	rules, err := handler.policy()
	if err != nil {
		handler.fail(w, r, err)
		return
	}
	w.Header().Set("Content-Type", informationType)
	_ = json.NewEncoder(w).Encode(information{ // fails only if the client has gone
		Name:        handler.name(),
		Description: handler.description(),
		PubKey:      handler.Key,
		Self:        handler.Key,
		NIPs:        handler.nips(rules),
		GRASPs:      grasps(&handler.Settings, rules),
		Criteria:    acceptanceCriteria(handler.Settings.Archive, rules),
		Curation:    curation(handler.Settings.Archive, rules),
		Version:     handler.Version,
		Limitation: limitation{
			MessageBytes:        wire.MessageBytes(handler.Settings.MaxEventBytes),
			Subscriptions:       limits.Subscriptions,
			Filters:             limits.Filters,
			SubscriptionIDChars: limits.SubscriptionIDChars,
			FutureSkewSeconds:   int(limits.FutureSkew / time.Second),
			RestrictedWrites:    true,
			AuthRequired:        rules.Private(),
		},
	})
}

func (handler *Handler) name() string {
	return cmp.Or(handler.Name, handler.Settings.Site.Host+handler.Settings.Site.BasePath)
}

func (handler *Handler) description() string {
	return cmp.Or(handler.Description, "A GRASP node: a Nostr relay and git host, where signed events decide what branches point at.")
}
