package fetch

import (
	"fmt"
	"net/http"
	"strings"
)

// takeChallenge reports whether to ask again, signed in. That happens once, and
// only for the source itself: whoever it redirects to has not been vouched for.
func (remote *remote) takeChallenge(response *http.Response) bool {
	scheme, _, _ := strings.Cut(response.Header.Get("WWW-Authenticate"), " ")
	direct := response.Request.Response == nil && response.Request.Method == http.MethodGet
	if response.StatusCode != http.StatusUnauthorized || !strings.EqualFold(scheme, "Nostr") ||
		!direct || remote.signIn == nil || remote.challenged {
		return false
	}
	header, err := remote.signIn()
	remote.challenged = header != "" || err != nil // an error comes up again in authorize
	return remote.challenged
}

// authorize signs each request afresh, since a fetch can outlast a header.
func (remote *remote) authorize(request *http.Request) error {
	if !remote.challenged || remote.base != string(remote.source) {
		return nil
	}
	header, err := remote.signIn()
	if err != nil {
		return fmt.Errorf("sign in: %w", err)
	}
	if header != "" {
		request.Header.Set("Authorization", header)
	}
	return nil
}
