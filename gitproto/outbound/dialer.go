// Package outbound makes the connections that strangers' events ask for. It
// resolves a name once and connects to the very addresses it checked, so
// neither a redirect nor a name that changes its answer gets past the rule.
// Unless told to, it must never connect to an address that is not public.
package outbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"time"

	"graspd/messages/limits"
)

// ErrNotPublic refuses a host that has no public address.
var ErrNotPublic = errors.New("not a public address")

// headStart is how long one address has before the next is tried beside it (RFC 8305).
const headStart = 250 * time.Millisecond

// Dialer connects over TCP. The zero value reaches only public addresses.
type Dialer struct {
	AllowNonGlobal bool
	// Resolve and Connect stand in for the system's resolver and network, if set.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	Connect func(ctx context.Context, target netip.AddrPort) (net.Conn, error)
}

// DialContext connects to "host:port" on the network "tcp".
func (dialer *Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if network != "tcp" {
		return nil, net.UnknownNetworkError(network)
	}
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, &net.AddrError{Err: "invalid port", Addr: address}
	}
	ips, err := dialer.resolve(ctx, host)
	if err != nil {
		return nil, err
	}
	var targets []netip.AddrPort
	for _, ip := range ips {
		if len(targets) < limits.HostAddresses && (dialer.AllowNonGlobal || Public(ip)) {
			targets = append(targets, netip.AddrPortFrom(ip.Unmap(), uint16(port)))
		}
	}
	if len(targets) == 0 {
		// What a name resolved to is left out: strangers may read this error.
		return nil, fmt.Errorf("%s is %w", host, ErrNotPublic)
	}
	return dialer.race(ctx, targets)
}

func (dialer *Dialer) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if ip, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{ip}, nil
	}
	if dialer.Resolve != nil {
		return dialer.Resolve(ctx, host)
	}
	return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
}

func (dialer *Dialer) connect(ctx context.Context, target netip.AddrPort) (net.Conn, error) {
	if dialer.Connect != nil {
		return dialer.Connect(ctx, target)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", target.String())
}

// race returns the first connection made, so that a silent address or a broken
// IPv6 route does not hide the others.
func (dialer *Dialer) race(ctx context.Context, targets []netip.AddrPort) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	connections, failures := make(chan net.Conn), make(chan error, len(targets))
	try := func(target netip.AddrPort) {
		connection, err := dialer.connect(ctx, target)
		if err != nil {
			failures <- err
			return
		}
		select {
		case connections <- connection:
		case <-ctx.Done():
			_ = connection.Close()
		}
	}
	var firstFailure error
	for started, failed := 0, 0; failed < len(targets); {
		var next <-chan time.Time
		if started < len(targets) {
			go try(targets[started])
			started++
			next = time.After(headStart)
		}
		select {
		case connection := <-connections:
			return connection, nil
		case err := <-failures:
			firstFailure = cmp.Or(firstFailure, err)
			failed++
		case <-next:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, firstFailure
}
