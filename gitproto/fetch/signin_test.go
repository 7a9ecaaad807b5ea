package fetch

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"graspd/messages"
)

func challenge(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", "Nostr")
	w.WriteHeader(http.StatusUnauthorized)
}

func TestTheHeaderStaysWithTheSource(t *testing.T) {
	for name, redirectsStrangers := range map[string]bool{"redirected once signed in": false, "challenged after a redirect": true} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.SignIn = func(messages.Fetch) (string, error) { return "Nostr proof", nil }
			var signed, reached atomic.Bool
			elsewhere := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if reached.Store(true); r.Header.Get("Authorization") != "" {
					t.Error("the header followed a redirect")
				}
				challenge(w)
			})
			source := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if signed.Store(r.Header.Get("Authorization") == "Nostr proof"); signed.Load() || redirectsStrangers {
					http.Redirect(w, r, strings.TrimSuffix(elsewhere, "/")+"/info/refs?"+r.URL.RawQuery, http.StatusFound)
				} else {
					challenge(w)
				}
			})
			f.expectFailure(f.fetch(source, absent(1)...), messages.FetchRefused, "401")
			if !reached.Load() || signed.Load() == redirectsStrangers {
				t.Errorf("signed in: %v; redirected: %v", signed.Load(), reached.Load())
			}
		})
	}
}
