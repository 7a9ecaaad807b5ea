package metrics

import (
	"strconv"
	"time"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Result is a verdict as a label. A refusal goes by its prefix, if that is a usual one.
type Result string

const (
	served     Result = "served"
	held       Result = "held"
	duplicate  Result = "duplicate"
	superseded Result = "superseded"

	accepted Result = "accepted"
	refused  Result = "refused"
)

var results = []Result{
	served, held, duplicate, superseded, Result(wire.Invalid), Result(wire.Restricted),
	Result(wire.Blocked), Result(wire.RateLimited), Result(wire.Unsupported), Result(wire.Failed), refused,
}

var roles = []messages.Role{
	messages.RoleRepo, messages.RoleDomain, messages.RoleRelease, messages.RoleFeed,
	messages.RoleClient, messages.RolePeer, messages.RoleRoster,
	messages.RoleLink, messages.RoleNotary, messages.RoleReplica,
}

// Judged counts an event's verdict.
func (m *Metrics) Judged(origin stored.Origin, verdict wire.Verdict) {
	result := Result(verdict.Prefix)
	switch {
	case verdict.Prefix == "":
		result = served
	case verdict.Prefix == wire.Purgatory:
		result = held
	case verdict.Prefix == wire.Duplicate && verdict != wire.Repeated:
		result = superseded
	}
	counter, known := m.events[origin][result]
	if !known {
		counter = m.events[origin][refused]
	}
	counter.Inc()
}

// Request is a kind of message from a client, as a label.
type Request string

var allRequests = []Request{"event", "req", "count", "close", "negentropy", "malformed", "other"}

// Requested counts a client's message.
func (m *Metrics) Requested(request wire.Request) {
	var label Request
	switch request.(type) {
	case wire.Publish:
		label = "event"
	case wire.Subscribe:
		label = "req"
	case wire.Count:
		label = "count"
	case wire.Unsubscribe:
		label = "close"
	case wire.ReconcileOpen, wire.ReconcileMessage, wire.ReconcileClose:
		label = "negentropy"
	case wire.Malformed:
		label = "malformed"
	default:
		label = "other"
	}
	m.requests[label].Inc()
}

// Released records the end of a stay in purgatory.
func (m *Metrics) Released(hold stored.Hold, now time.Time) {
	m.releases.WithLabelValues(hold.Origin.String()).Observe(now.Sub(hold.Since).Seconds())
}

// Expired counts a held event whose time ran out.
func (m *Metrics) Expired(kind wire.Kind) { m.expired.WithLabelValues(report.Noun(kind)).Inc() }

// Restarted counts an actor's panic.
func (m *Metrics) Restarted(role messages.Role) { m.restarts.WithLabelValues(string(role)).Inc() }

// Service is what a git request is for.
type Service string

// The services. Listing refs is the first request of a fetch or a push.
const (
	ListRefs Service = "refs"
	Fetch    Service = "fetch"
	Push     Service = "push"
)

// GitAnswered records a git request.
func (m *Metrics) GitAnswered(service Service, status int, took time.Duration) {
	m.gitRequests.WithLabelValues(string(service), strconv.Itoa(status)).Inc()
	m.gitSeconds.WithLabelValues(string(service)).Observe(took.Seconds())
}

// Pushed counts a push, whose refusal is empty if it was accepted.
func (m *Metrics) Pushed(refusal string) {
	result := accepted
	if refusal != "" {
		result = refused
	}
	m.pushes.WithLabelValues(string(result)).Inc()
}
