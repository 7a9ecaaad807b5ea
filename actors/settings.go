package actors

import (
	"time"

	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Settings are the operator's choices that the actors' rules depend on.
type Settings struct {
	Site nip34.Site
	// UserDelay and SyncDelay come before the first attempt for an event of each origin.
	UserDelay time.Duration
	SyncDelay time.Duration
	// Backoff is the first pause between attempts. It doubles up to BackoffCap.
	Backoff    time.Duration
	BackoffCap time.Duration
	// Expiry is how long an event is held.
	Expiry time.Duration
	// Retention is how long what stops being served is kept, in case it returns.
	Retention time.Duration
	// IgnoreDeletions stores requests to delete and to vanish without acting on them.
	IgnoreDeletions bool
	// DomainLimits apply to each domain that has no override.
	DomainLimits    DomainLimits
	DomainOverrides map[nip34.Domain]DomainLimits
	MaxEventBytes   int
	MaxPushBytes    int64
	Sync            Sync
	Archive         nip34.Archive
	// HostPullRequests is GRASP-06.
	HostPullRequests bool
	Links            Links `json:",omitzero"`
	// SliceWork, unless zero, replaces the size of the slices in which removals are
	// done. The simulator sets it, so that its small repositories take several.
	SliceWork int `json:",omitzero"`
}

// Links are the nodes that this one is linked with.
type Links struct {
	// Self is zero for a node that has no link key.
	Self  linked.Key
	Peers []linked.Peer
}

// Linked reports whether the node has any linked nodes.
func (settings *Settings) Linked() bool { return len(settings.Links.Peers) > 0 }

// Sync is how the node follows other relays.
type Sync struct {
	// Bootstrap, if set, is a peer for every repository.
	Bootstrap nip34.RelayURL
	// Plus is GRASP-03: following threads on their participants' relays, which
	// are looked up on peers and on UserIndexes.
	Plus        bool
	UserIndexes []nip34.RelayURL
	// Backoff is the first pause before reconnecting. It doubles up to BackoffCap.
	Backoff, BackoffCap time.Duration
	DisableNegentropy   bool
}

// DomainLimits is how hard one git host may be asked.
type DomainLimits struct {
	Concurrent int
	PerMinute  int
}

// DefaultSettings are a node's settings when its operator changes nothing but the site.
func DefaultSettings(site nip34.Site) Settings {
	return Settings{
		Site:          site,
		UserDelay:     180 * time.Second,
		SyncDelay:     500 * time.Millisecond,
		Backoff:       20 * time.Second,
		BackoffCap:    120 * time.Second,
		Expiry:        30 * time.Minute,
		Retention:     limits.DefaultRetention,
		DomainLimits:  DomainLimits{Concurrent: 5, PerMinute: 30},
		MaxEventBytes: limits.DefaultEventBytes,
		MaxPushBytes:  limits.DefaultPushBytes,
		Sync:          Sync{Plus: true, Backoff: 5 * time.Second, BackoffCap: time.Hour},
	}
}

// NewHold starts a stay in purgatory. However its expiry is deferred, the store forgets it at discardAt.
func (settings *Settings) NewHold(origin stored.Origin, now time.Time) (hold stored.Hold, discardAt time.Time) {
	hold = stored.Hold{Origin: origin, Since: now.UTC(), ExpiresAt: now.UTC().Add(settings.Expiry)}
	return hold, hold.ExpiresAt.Add(limits.Deferral)
}

// LimitsFor returns the limits of one domain.
func (settings *Settings) LimitsFor(domain nip34.Domain) DomainLimits {
	if override, found := settings.DomainOverrides[domain]; found {
		return override
	}
	return settings.DomainLimits
}
