package nip34

import (
	"net/url"
	"slices"
	"strings"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// SourceURL is a git repository on another server: an HTTP(S) URL in canonical
// form, with no credentials, query or trailing slash.
type SourceURL string

// Domain is a git server's host name, without a port: the unit of politeness.
type Domain string

// ParseSourceURL reads a "clone" value. Most that it turns down are fine for
// other tools, such as SSH URLs, so there is no error to report.
func ParseSourceURL(text string) (SourceURL, bool) {
	parsed, ok := parseURL(text, "http", "https")
	if !ok || len(text) > limits.SourceURLBytes || parsed.RawQuery != "" {
		return "", false
	}
	canonical, ok := canonicalURL(parsed)
	return SourceURL(canonical), ok
}

// canonicalURL checks the length again, since escaping can triple it.
func canonicalURL(parsed *url.URL) (string, bool) {
	origin := url.URL{Scheme: parsed.Scheme, Host: canonicalHost(parsed)}
	if text := origin.String() + strings.TrimRight(parsed.EscapedPath(), "/"); len(text) <= limits.SourceURLBytes {
		return text, true
	}
	return "", false
}

// Domain is the host that the source's fetches count against.
func (source SourceURL) Domain() Domain {
	parsed, err := url.Parse(string(source))
	if err != nil {
		return ""
	}
	return Domain(parsed.Hostname())
}

func sourcesOf(event *wire.Event) (sources []SourceURL) {
	for text := range event.Values("clone") {
		if source, ok := ParseSourceURL(text); ok && !slices.Contains(sources, source) {
			if sources = append(sources, source); len(sources) == limits.SourcesPerEvent {
				break
			}
		}
	}
	return sources
}
