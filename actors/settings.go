package actors

import (
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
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
	// DomainLimits apply to each domain that has no override.
	DomainLimits    DomainLimits
	DomainOverrides map[nip34.Domain]DomainLimits
	MaxEventBytes   int
	MaxPushBytes    int64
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
		DomainLimits:  DomainLimits{Concurrent: 5, PerMinute: 30},
		MaxEventBytes: limits.DefaultEventBytes,
		MaxPushBytes:  limits.DefaultPushBytes,
	}
}

// LimitsFor returns the limits of one domain.
func (settings *Settings) LimitsFor(domain nip34.Domain) DomainLimits {
	if override, found := settings.DomainOverrides[domain]; found {
		return override
	}
	return settings.DomainLimits
}
