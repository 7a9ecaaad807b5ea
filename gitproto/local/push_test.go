package local

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"graspd/gitproto/gittest"
)

func TestTheHeaderIsAddedToTheUsersSettingsAndIsNotRedirected(t *testing.T) {
	t.Setenv("no_proxy", "*")
	t.Setenv("GIT_CONFIG_COUNT", "1")
	t.Setenv("GIT_CONFIG_KEY_0", "http.userAgent")
	t.Setenv("GIT_CONFIG_VALUE_0", "git/mine")
	var requests atomic.Int32
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.Header.Get("Authorization") != "Nostr proof" || r.UserAgent() != "git/mine" {
			t.Errorf("git sent %v", r.Header)
		}
		http.Redirect(w, r, "/elsewhere.git/info/refs?"+r.URL.RawQuery, http.StatusFound)
	}))
	defer node.Close()
	work := gittest.New(t)
	work.Commit()
	repository, refs := mustInspect(t, work.Dir)
	remote := Remote{URL: node.URL + "/tool.git", Authorization: func() (string, error) { return "Nostr proof", nil }}
	if err := repository.Push(t.Context(), remote, refs); err == nil || requests.Load() != 1 {
		t.Errorf("got %v after %d requests", err, requests.Load())
	}
}
