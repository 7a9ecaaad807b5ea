package nip34

import "strings"

// FindPath is ParsePath for a path that may begin with any base path.
func FindPath(escapedPath string) (repository Repository, rest string, ok bool) {
	at := strings.Index(escapedPath, "/npub1")
	if at < 0 {
		return Repository{}, "", false
	}
	if strings.HasSuffix(escapedPath[:at+1], "/"+homePrefix) {
		at -= len(homePrefix)
	}
	return ParsePath(escapedPath[at:])
}
