// Package load puts a forge's work on a relay, and checks every answer that it times.
// It shares the processor with that relay, so it must never sign, frame or decode
// JSON while the clock runs. Nor must it reach beyond loopback.
package load

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"graspd/boot/bench/process"
)

// patience is how long a server may be silent before it has failed.
const patience = 2 * time.Minute

// Server is a relay or a git host under test.
type Server struct {
	Name string
	// URL is where it listens, as an http:// URL, and Site what announcements call it.
	URL, Site string
	Process   process.ID
}

// NewServer takes a ws:// or http:// URL on loopback, and refuses any other.
func NewServer(name, rawURL string, id process.ID) (Server, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil || parsed.Scheme != "ws" && parsed.Scheme != "http" {
		return Server{}, fmt.Errorf("%q is not a ws:// or http:// URL", rawURL)
	}
	if address, _ := netip.ParseAddr(parsed.Hostname()); !address.IsLoopback() {
		return Server{}, fmt.Errorf("%q is not on loopback: give an address such as 127.0.0.1 or [::1]", rawURL)
	}
	site := "http://" + parsed.Host + strings.TrimSuffix(parsed.EscapedPath(), "/")
	return Server{Name: name, URL: site, Site: site, Process: id}, nil
}

// HTTP uses no proxy and follows no redirect, either of which could leave loopback.
var HTTP = &http.Client{
	Transport:     &http.Transport{MaxIdleConnsPerHost: 16, DisableCompression: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Timeout:       patience,
}
