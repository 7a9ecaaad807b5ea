package report

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Policy is who gets in and how much they may use, and what is kept although it has gone.
type Policy struct {
	At      time.Time `json:"at"`
	Entries []Entry   `json:"entries"`
	// Departed is in order of EraseAt.
	Departed []Departure `json:"departed"`
}

// Entry is one of the policy's.
type Entry struct {
	policy.Entry
	// Name is its subject as a command takes it, with keys as npubs.
	Name string `json:"name"`
	// Flag is the one that a configured entry came from.
	Flag string `json:"flag,omitempty"`
	// Bound is a quota's amount in words, or a linked node's role.
	Bound string `json:"bound,omitempty"`
}

// Departure is a repository that is no longer served, and may return until it is erased.
type Departure struct {
	Owner      wire.PubKey      `json:"owner"`
	Identifier nip34.Identifier `json:"identifier"`
	EraseAt    time.Time        `json:"erase_at"`
}

// Change is the answer to a change of policy.
type Change struct {
	policy.Item
	// Changed is false if the policy was so already.
	Changed bool `json:"changed"`
	// Summary and Notes are for a person, and their words may change.
	Summary string   `json:"summary"`
	Notes   []string `json:"notes"`
}

// Purge is what one would erase: a repository or, if Identifier is empty, an event.
type Purge struct {
	Owner      wire.PubKey      `json:"owner,omitzero"`
	Identifier nip34.Identifier `json:"identifier,omitempty"`
	Event      wire.ID          `json:"event,omitzero"`
	// Key is a banned one, all of whose events go.
	Key wire.PubKey `json:"key,omitzero"`
	// Erases and Notes are for a person, and their words may change.
	Erases []string `json:"erases"`
	Notes  []string `json:"notes"`
}
