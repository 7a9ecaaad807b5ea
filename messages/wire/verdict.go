package wire

import (
	"fmt"
	"strings"
)

// Prefix is the machine-readable first word of an OK, CLOSED or NEG-ERR message.
type Prefix string

// The prefixes that the node sends.
const (
	Duplicate    Prefix = "duplicate"
	Purgatory    Prefix = "purgatory"
	Invalid      Prefix = "invalid"
	Restricted   Prefix = "restricted"
	Blocked      Prefix = "blocked"
	RateLimited  Prefix = "rate-limited"
	Unsupported  Prefix = "unsupported"
	Failed       Prefix = "error"
	Ended        Prefix = "closed"
	AuthRequired Prefix = "auth-required"
)

// Verdict is the node's answer to an event or a subscription.
type Verdict struct {
	Accepted bool
	Prefix   Prefix
	Reason   string
}

// Verdicts that need no details.
var (
	Served = Verdict{Accepted: true}
	// Held is matched word for word by clients.
	Held     = Verdict{Accepted: true, Prefix: Purgatory, Reason: "won't be served until git data arrives"}
	Repeated = Verdict{Accepted: true, Prefix: Duplicate, Reason: "already have this event"}
	Deleted  = Verdict{Prefix: Blocked, Reason: "its author has deleted this event"}
	Declined = Verdict{Prefix: Blocked, Reason: "the event expired here without its git data, and is not yet taken again from other relays"}
	// Unstored leaves the cause to the log, since it names the operator's paths.
	Unstored = Verdict{Prefix: Failed, Reason: "the node could not store this event; try again later"}
	DiskFull = Verdict{Prefix: Failed, Reason: "the node's disk is full; try again later"}
)

// Refuse makes a refusal with a reason that a person can act on.
func Refuse(prefix Prefix, format string, args ...any) Verdict {
	return Verdict{Prefix: prefix, Reason: fmt.Sprintf(format, args...)}
}

// Superseded answers an event that changes nothing because a newer one stands.
func Superseded(noun string, winner Timestamp) Verdict {
	return Verdict{
		Accepted: true, Prefix: Duplicate,
		Reason: fmt.Sprintf("a newer %s (created_at %d) takes precedence", noun, winner),
	}
}

// String is the text that goes in the frame.
func (verdict Verdict) String() string {
	if verdict.Prefix == "" {
		return verdict.Reason
	}
	return string(verdict.Prefix) + ": " + verdict.Reason
}

func parseVerdict(accepted bool, text string) Verdict {
	prefix, reason, found := strings.Cut(text, ": ")
	if !found || prefix == "" || strings.Contains(prefix, " ") {
		return Verdict{Accepted: accepted, Reason: text}
	}
	return Verdict{Accepted: accepted, Prefix: Prefix(prefix), Reason: reason}
}
