package nip34

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"graspd/messages/wire"
)

// Site is where a node is reached from outside.
type Site struct {
	// Host is lowercase, and has a port only if that is not the default.
	Host string
	// BasePath is "" or a path such as "/grasp".
	BasePath string
	// Secure picks the schemes of the URLs that the site writes. It plays no
	// part in recognising URLs, since a proxy may offer both.
	Secure bool
}

// ParseSite reads "host[:port][/path]", with or without an HTTP or websocket
// scheme. With none, localhost and non-public addresses are taken to lack TLS.
func ParseSite(text string) (Site, error) {
	scheme, rest, explicit := strings.Cut(text, "://")
	if !explicit {
		scheme, rest = "https", text
	}
	parsed, ok := parseURL(scheme+"://"+rest, "http", "https", "ws", "wss")
	if !ok || parsed.User != nil || parsed.RawQuery != "" || parsed.Fragment != "" {
		return Site{}, fmt.Errorf("%s is not a host name with an optional port and path", wire.Excerpt(text))
	}
	if !explicit && parsed.Port() != "443" && (parsed.Port() == "80" || local(parsed.Hostname())) {
		parsed.Scheme = "http"
	}
	return Site{Host: canonicalHost(parsed), BasePath: strings.TrimRight(parsed.Path, "/"), Secure: secure(parsed)}, nil
}

func local(hostname string) bool {
	if ip, err := netip.ParseAddr(hostname); err == nil {
		return !ip.IsGlobalUnicast() || ip.IsPrivate()
	}
	return strings.HasSuffix("."+strings.ToLower(hostname), ".localhost")
}

// URL is the site's landing page, without a trailing slash.
func (site Site) URL() string { return site.withScheme("http") }

// RelayURL is the site's websocket.
func (site Site) RelayURL() string { return site.withScheme("ws") }

// CloneURL is where the site serves a repository.
func (site Site) CloneURL(repository Repository) string { return site.URL() + repository.Path() }

func (site Site) withScheme(scheme string) string {
	if site.Secure {
		scheme += "s"
	}
	return (&url.URL{Scheme: scheme, Host: site.Host, Path: site.BasePath}).String()
}

// IsRelay reports whether a "relays" value names the site.
func (site Site) IsRelay(text string) bool {
	named, ok := relaySite(text)
	return ok && site.is(named)
}

// IsClone reports whether a "clone" value names the site.
func (site Site) IsClone(text string) bool {
	named, ok := cloneSite(text)
	return ok && site.is(named)
}

// IsHome reports whether a "clone" value is under the site's /prs/.
func (site Site) IsHome(text string) bool {
	site.BasePath += "/" + strings.TrimSuffix(homePrefix, "/")
	return site.IsClone(text)
}

func (site Site) is(other Site) bool {
	return site.Host == other.Host && site.BasePath == other.BasePath
}

// relaySite and cloneSite leave Secure unset, so that their results can be compared.
func relaySite(text string) (Site, bool) {
	parsed, ok := parseURL(text, "ws", "wss")
	if !ok {
		return Site{}, false
	}
	return Site{Host: canonicalHost(parsed), BasePath: strings.TrimRight(parsed.Path, "/")}, true
}

func cloneSite(text string) (Site, bool) {
	parsed, ok := parseURL(text, "http", "https")
	if !ok {
		return Site{}, false
	}
	basePath, _, _ := strings.Cut(parsed.Path, "/npub1")
	return Site{Host: canonicalHost(parsed), BasePath: strings.TrimRight(basePath, "/")}, true
}

func parseURL(text string, schemes ...string) (*url.URL, bool) {
	parsed, err := url.Parse(strings.TrimSpace(text))
	if err != nil || !soundHostname(canonicalHostname(parsed)) {
		return nil, false
	}
	if port := parsed.Port(); port != "" {
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return nil, false
		}
	}
	for _, scheme := range schemes {
		if parsed.Scheme == scheme {
			return parsed, true
		}
	}
	return nil, false
}

// soundHostname turns down what net/url lets through, but would read differently once written out.
func soundHostname(hostname string) bool {
	if ip, err := netip.ParseAddr(hostname); err == nil {
		return ip.String() == hostname && ip.Zone() == url.PathEscape(ip.Zone())
	}
	return hostname != "" && !strings.HasSuffix(hostname, ".") && !strings.ContainsAny(hostname, ":%[]") &&
		!strings.ContainsFunc(hostname, unicode.IsSpace)
}

func secure(parsed *url.URL) bool { return parsed.Scheme == "https" || parsed.Scheme == "wss" }

func canonicalHostname(parsed *url.URL) string {
	if ip, err := netip.ParseAddr(parsed.Hostname()); err == nil {
		return ip.Unmap().String()
	}
	return strings.TrimSuffix(strings.ToLower(parsed.Hostname()), ".")
}

func canonicalHost(parsed *url.URL) string {
	port := parsed.Port()
	for len(port) > 1 && port[0] == '0' {
		port = port[1:]
	}
	if (port == "443" && secure(parsed)) || (port == "80" && !secure(parsed)) {
		port = ""
	}
	return strings.TrimSuffix(net.JoinHostPort(canonicalHostname(parsed), port), ":")
}
