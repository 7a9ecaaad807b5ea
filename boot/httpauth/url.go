package httpauth

import (
	"net/url"
	"strings"

	"graspd/messages/nip34"
)

// place is a URL without its accidents of spelling. As with nip34.Site, the
// scheme is one of them, since a proxy may offer several.
type place struct{ host, path, query string }

func sameURL(a, b string) bool {
	first, firstOK := parsePlace(a)
	second, secondOK := parsePlace(b)
	return firstOK && secondOK && first == second
}

func parsePlace(text string) (place, bool) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.User != nil {
		return place{}, false
	}
	site, err := nip34.ParseSite(parsed.Scheme + "://" + parsed.Host)
	if err != nil {
		return place{}, false
	}
	path := parsed.RawPath
	if path == "" {
		path = parsed.EscapedPath()
	}
	// Segment by segment, so that an encoded slash stays apart from a real one.
	segments := strings.Split(strings.TrimRight(path, "/"), "/")
	for i, segment := range segments {
		decoded, err := url.PathUnescape(segment)
		if err != nil {
			return place{}, false
		}
		segments[i] = url.PathEscape(decoded)
	}
	return place{host: site.Host, path: strings.Join(segments, "/"), query: parsed.RawQuery}, true
}
