package smart

import (
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"graspd/messages/limits"
)

// Clients says whom a request is from, and keeps account of what each one uses.
type Clients struct {
	// Identify reads a request's RemoteAddr. An exempt client has no limits of its own.
	Identify func(remote string) (network netip.Prefix, exempt bool)
	// Open counts requests until they end.
	Open interface {
		Take(network netip.Prefix) bool
		Free(network netip.Prefix)
	}
	// Rate counts them as they begin.
	Rate interface {
		Take(network netip.Prefix, requests int) (wait time.Duration, taken bool)
	}
}

var (
	errCrowding = rateLimited("one address may have at most %d git requests open", limits.OpenGitRequestsPerAddress)
	errGreedy   = rateLimited("one address may have at most %d git transfers running", limits.GitRequestsPerAddress)
	errHasty    = rateLimited("one address may make %d git requests at once and %d a minute", limits.GitRequestBurst, limits.GitRequestsPerMinute)
)

func rateLimited(format string, arguments ...any) *clientFault {
	return &clientFault{http.StatusTooManyRequests, "rate-limited: " + fmt.Sprintf(format, arguments...) + "; try again shortly"}
}

// enter counts a request against its client. Git shows an HTTP error's text only
// for its first request, so a later one that is too hasty is read, and refused in git's protocol.
func (clients Clients) enter(exchange *exchange) error {
	exchange.client, exchange.exempt = clients.Identify(exchange.request.RemoteAddr)
	if exchange.exempt {
		return nil
	}
	if !clients.Open.Take(exchange.client) {
		return errCrowding
	}
	exchange.held = append(exchange.held, func() { clients.Open.Free(exchange.client) })
	if _, taken := clients.Rate.Take(exchange.client, 1); !taken {
		exchange.refusal = errHasty
	}
	if exchange.request.Method == http.MethodPost {
		return nil
	}
	return exchange.refusal
}
