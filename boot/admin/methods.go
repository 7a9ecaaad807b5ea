package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"graspd/messages/policy"
	"graspd/messages/wire"
)

// A method of NIP-86 either changes something of one sort, or lists the entries of one list.
type method struct {
	sort Sort
	// verbs are carried out in turn.
	verbs []Verb
	list  policy.List
}

// methods depend on the policy, since to be allowed is to be a member of a
// private node and on the whitelist of any other. Older clients know no way to
// lift a ban but to allow.
func methods(rules *policy.Policy) map[string]method {
	allow, disallow, allowed := Allow, Disallow, policy.AllowedRepositories
	if rules.Private() {
		allow, disallow, allowed = AddMember, RemoveMember, policy.Members
	}
	return map[string]method{
		"banpubkey":          {sort: Key, verbs: []Verb{Ban}},
		"unbanpubkey":        {sort: Key, verbs: []Verb{Unban}},
		"listbannedpubkeys":  {sort: Key, list: policy.BannedKeys},
		"allowpubkey":        {sort: Key, verbs: []Verb{Unban, allow}},
		"unallowpubkey":      {sort: Key, verbs: []Verb{disallow}},
		"listallowedpubkeys": {sort: Key, list: allowed},
		"banevent":           {sort: Event, verbs: []Verb{Ban}},
		"allowevent":         {sort: Event, verbs: []Verb{Unban}},
		"listbannedevents":   {sort: Event, list: policy.BannedEvents},
		"blockip":            {sort: Network, verbs: []Verb{Ban}},
		"unblockip":          {sort: Network, verbs: []Verb{Unban}},
		"listblockedips":     {sort: Network, list: policy.BlockedNetworks},
	}
}

func (desk *Desk) call(ctx context.Context, admin wire.PubKey, body []byte) (json.RawMessage, error) {
	var call struct {
		Method string            `json:"method"`
		Params []json.RawMessage `json:"params"`
	}
	if err := json.Unmarshal(body, &call); err != nil {
		return nil, errors.New(`a request must be a JSON object with a "method" and a list of "params"`)
	}
	rules, err := desk.Events.Policy()
	if err != nil {
		return nil, err
	}
	all := methods(rules)
	method, supported := all[call.Method]
	switch {
	case call.Method == "supportedmethods":
		return json.Marshal(slices.Sorted(maps.Keys(all)))
	case !supported:
		return nil, fmt.Errorf("the method %s is not supported", wire.Excerpt(call.Method))
	case method.list != "":
		return json.Marshal(method.rows(rules))
	}
	request := Request{Name: Name{Sort: method.sort}, By: admin.Npub()}
	if params := call.Params; len(params) == 0 || len(params) > 2 || json.Unmarshal(params[0], &request.Name.Text) != nil ||
		(len(params) == 2 && json.Unmarshal(params[1], &request.Reason) != nil) {
		return nil, fmt.Errorf("%s takes one %s and an optional reason, both as strings", call.Method, method.sort)
	}
	lifted := false
	for _, request.Verb = range method.verbs {
		if request.Verb == Allow && lifted && !rules.Curated() {
			break // with no whitelist, that was all there was to allow
		}
		answer, err := desk.Change(ctx, request)
		if err != nil {
			return nil, err
		}
		lifted = answer.Changed
	}
	return json.Marshal(true)
}

// row has the one of its first three fields that suits its list.
type row struct {
	PubKey string `json:"pubkey,omitempty"`
	ID     string `json:"id,omitempty"`
	IP     string `json:"ip,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// rows has each subject once, and of the whitelist only the entries that are a key alone.
func (m method) rows(rules *policy.Policy) []row {
	rows := []row{}
	var last policy.Item
	for _, entry := range rules.Entries() {
		if _, notKey := wire.ParsePubKey(entry.Subject); entry.List != m.list || (m.sort == Key && notKey != nil) {
			continue
		}
		if entry.Item != last {
			rows, last = append(rows, m.row(entry.Subject)), entry.Item
		}
		if entry.Reason != "" {
			rows[len(rows)-1].Reason = entry.Reason
		}
	}
	return rows
}

func (m method) row(subject string) row {
	switch network, _ := netip.ParsePrefix(subject); {
	case m.sort == Key:
		return row{PubKey: subject}
	case m.sort == Event:
		return row{ID: subject}
	case network.IsSingleIP():
		return row{IP: network.Addr().String()}
	default:
		return row{IP: subject}
	}
}
