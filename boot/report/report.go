// Package report is what a node says of itself, in commands and on pages. The
// JSON names are a promise to scripts: fields may be added, but never changed.
// It is plain data, and must never hold a secret or a client's address.
package report

import (
	"context"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Reporter looks into a running node.
type Reporter interface {
	// Status is cheap enough for a public page: what is costly to count may be a little old.
	Status(ctx context.Context) (Status, error)
	// Hunt has the events that a repository waits for, and may have some that bear only on other owners'.
	Hunt(ctx context.Context, repository nip34.Repository) (Hunt, error)
}

// Status is the whole node at one moment.
type Status struct {
	Version     string    `json:"version"`
	URL         string    `json:"url"`
	At          time.Time `json:"at"`
	StartedAt   time.Time `json:"started_at"`
	Connections int       `json:"connections"`

	Repositories Repositories `json:"repositories"`
	Purgatory    Purgatory    `json:"purgatory"`
	// Domains are those asked in the last minute or waited for, busiest first.
	Domains []Domain `json:"domains"`
	// Peers are in order of URL.
	Peers []Peer `json:"peers"`
	Disk  Disk   `json:"disk"`
	// EventQuota is zero unless node-event-bytes is set.
	EventQuota EventQuota `json:"event_quota,omitzero"`
	// Links are in the order of the settings.
	Links []Link `json:"links"`
}

// Repositories counts the hosted ones by the status of their announcements.
type Repositories struct {
	Served int `json:"served"`
	Held   int `json:"held"`
}

// Purgatory is the held events.
type Purgatory struct {
	Events      int `json:"events"`
	Identifiers int `json:"identifiers"`
	// OldestSince is when the longest stay began.
	OldestSince time.Time `json:"oldest_since,omitzero"`
	// Hunts are for the identifiers that have waited longest, and may be fewer than Identifiers.
	Hunts []Hunt `json:"hunts"`
}

// Hunt is what one identifier is waiting for.
type Hunt struct {
	Identifier nip34.Identifier `json:"identifier"`
	// Attempts counts those since the last new event.
	Attempts      int       `json:"attempts"`
	Attempting    bool      `json:"attempting"`
	NextAttemptAt time.Time `json:"next_attempt_at,omitzero"`
	// Pushes counts those whose packs are on their way.
	Pushes int `json:"pushes"`
	// Failing is set while the node cannot update the identifier's repositories.
	Failing bool `json:"failing"`
	// Events are oldest first.
	Events []Waiting `json:"events"`
}

// Waiting is a held event or, with no times, a served state whose objects were lost.
type Waiting struct {
	ID        wire.ID     `json:"id"`
	Kind      wire.Kind   `json:"kind"`
	Author    wire.PubKey `json:"author"`
	Since     time.Time   `json:"since,omitzero"`
	ExpiresAt time.Time   `json:"expires_at,omitzero"`
	// Owners are those whose repositories it bears on.
	Owners []wire.PubKey `json:"owners"`
	// Missing is empty for an announcement, which waits for a state.
	Missing []Missing `json:"missing"`
	// MissingCount is more than the length of Missing if that was cut short.
	MissingCount int      `json:"missing_count"`
	Sources      []Source `json:"sources"`
}

// Missing is an object, and the name that it was signed under.
type Missing struct {
	Ref    nip34.RefName  `json:"ref"`
	Object nip34.ObjectID `json:"object"`
}

// Source is one place that is asked for the missing objects.
type Source struct {
	URL nip34.SourceURL `json:"url"`
	// LastResult is for a person, as in "404 Not Found". It is empty until the source has been asked.
	LastResult   string    `json:"last_result,omitempty"`
	LastResultAt time.Time `json:"last_result_at,omitzero"`
	// LastOutcome is LastResult for a script.
	LastOutcome SourceOutcome `json:"last_outcome,omitempty"`
	Fetching    bool          `json:"fetching"`
	// QueuePlace is the identifier's in the domain's mailbox, from 1, or zero.
	QueuePlace int `json:"queue_place,omitempty"`
	// QueueDomain is the domain of that mailbox. After a redirect it is not the URL's.
	QueueDomain nip34.Domain `json:"queue_domain,omitempty"`
	// PausedUntil is set if the domain has asked the node to stay away.
	PausedUntil time.Time `json:"paused_until,omitzero"`
}

// SourceOutcome is how a fetch ended.
type SourceOutcome string

// The outcomes of a fetch.
const (
	SourceGave        SourceOutcome = "gave"
	SourceLacks       SourceOutcome = "lacks"
	SourceRefused     SourceOutcome = "refused"
	SourceUnreachable SourceOutcome = "unreachable"
	SourceThrottled   SourceOutcome = "throttled"
	SourceBadData     SourceOutcome = "bad_data"
	// SourceAborted is this node's doing.
	SourceAborted SourceOutcome = "aborted"
)

// Domain is one git host's slots and sliding window.
type Domain struct {
	Name     nip34.Domain `json:"name"`
	InFlight int          `json:"in_flight"`
	Slots    int          `json:"slots"`
	// Window is when each fetch that still counts against PerMinute began to, oldest first.
	Window      []time.Time `json:"window"`
	PerMinute   int         `json:"per_minute"`
	Waiting     int         `json:"waiting"`
	PausedUntil time.Time   `json:"paused_until,omitzero"`
}

// PeerState is how a connection to another relay stands.
type PeerState string

// The states of a peer.
const (
	PeerConnecting PeerState = "connecting"
	// PeerSyncing still has history to fetch, and PeerLive has none.
	PeerSyncing PeerState = "syncing"
	PeerLive    PeerState = "live"
	// PeerPaused has asked the node to slow down.
	PeerPaused PeerState = "paused"
	PeerDown   PeerState = "down"
	// PeerSelf is this node under another name.
	PeerSelf PeerState = "self"
)

// Peer is the health of one other relay.
type Peer struct {
	URL         nip34.RelayURL `json:"url"`
	State       PeerState      `json:"state"`
	ConnectedAt time.Time      `json:"connected_at,omitzero"`
	RetryAt     time.Time      `json:"retry_at,omitzero"`
	// Failures counts the connections that failed in a row.
	Failures      int    `json:"failures"`
	LastError     string `json:"last_error,omitempty"`
	Topics        int    `json:"topics"`
	Subscriptions int    `json:"subscriptions"`
}

// Disk is the space that the node uses, and what is left.
type Disk struct {
	EventBytes int64 `json:"event_bytes"`
	GitBytes   int64 `json:"git_bytes"`
	FreeBytes  int64 `json:"free_bytes"`
	// TotalBytes is the size of the file system.
	TotalBytes int64 `json:"total_bytes"`
}

// EventQuota is how much of node-event-bytes is in use.
type EventQuota struct {
	UsedBytes  int64 `json:"used_bytes"`
	LimitBytes int64 `json:"limit_bytes"`
}
