package web

import (
	"cmp"
	"net/url"
	"strings"
)

// localPath returns a request's path, still encoded, without the site's base
// path. One that lacks it is taken to have been stripped by a proxy.
func localPath(target *url.URL, basePath string) string {
	// EscapedPath alone would turn %2F into a slash if the client left any other byte unescaped.
	path := cmp.Or(target.RawPath, target.EscapedPath())
	depth := strings.Count(basePath, "/")
	segments := strings.SplitN(path, "/", depth+2)
	prefix := strings.Join(segments[:min(depth+1, len(segments))], "/")
	if decoded, err := url.PathUnescape(prefix); err == nil && decoded == basePath {
		return path[len(prefix):]
	}
	return path
}
