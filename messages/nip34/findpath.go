package nip34

import (
	"net/url"
	"strings"
)

const ownerStart = "/npub1"

// FindPath is ParsePath for a path that may begin with any base path.
func FindPath(escapedPath string) (repository Repository, rest string, ok bool) {
	at := strings.Index(escapedPath, ownerStart)
	if at < 0 {
		return Repository{}, "", false
	}
	if strings.HasSuffix(escapedPath[:at+1], "/"+homePrefix) {
		at -= len(homePrefix)
	}
	return ParsePath(escapedPath[at:])
}

// SplitPath finds where a repository's name would be, and what follows it. It
// checks and decodes nothing, so it costs far less than FindPath.
func SplitPath(escapedPath string) (escapedName, rest string) {
	_, tail, _ := strings.Cut(escapedPath, ownerStart)
	_, tail, _ = strings.Cut(tail, "/")
	escapedName, _, _ = strings.Cut(tail, "/")
	return escapedName, tail[len(escapedName):]
}

// CompletePath adds the ".git" that people leave off a repository's path. A name that
// ends in ".git" is complete, so the identifier "x.git" is only ever at "x.git.git".
func CompletePath(escapedPath string) string {
	escapedName, rest := SplitPath(escapedPath)
	if name, _ := url.PathUnescape(escapedName); name == "" || strings.HasSuffix(name, ".git") {
		return escapedPath
	}
	return strings.TrimSuffix(escapedPath, rest) + ".git" + rest
}
