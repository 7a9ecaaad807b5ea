package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strconv"
	"testing"

	"github.com/nbd-wtf/go-nostr"
)

func TestRoutes(t *testing.T) {
	rig := newRig(t, "git.example")
	path := rig.put(served, "project").Path()
	for _, test := range []struct {
		status               int
		method, target, text string
	}{
		{200, "GET", "/", "<html"},
		{200, "HEAD", "/", ""},
		{200, "GET", "/healthz", "ok"},
		{200, "HEAD", "/healthz", ""},
		{200, "GET", "/status", "Nothing is waiting"},
		{200, "GET", "/robots.txt", "Disallow: /status"},
		{405, "POST", "/status", ""},
		{405, "POST", path + "/raw/a", ""},
		{200, "GET", path, "git clone"},
		{200, "GET", path + "/", "git clone"},
		{200, "HEAD", path, ""},
		{200, "GET", path + "/info/refs?service=git-upload-pack", `git "project" /info/refs`},
		{200, "GET", path + "//info/refs", `git "project" /info/refs`},
		{200, "POST", path + "/git-receive-pack", `git "project" /git-receive-pack`},
		{204, "OPTIONS", "/x/y.git/git-upload-pack", ""},
		{204, "OPTIONS", "*", ""},
		{404, "GET", "/favicon.ico", "<npub>/<identifier>.git"},
		{404, "GET", "/x/.." + path, ""},
		{405, "POST", "/", ""},
		{405, "DELETE", "/healthz", ""},
		{405, "PUT", path, ""},
	} {
		answer := rig.request(test.status, test.method, test.target).has(test.text)
		if (answer.header.Get("Allow") != "") != (test.status == http.StatusMethodNotAllowed) {
			t.Errorf("%s %s: Allow is %q", test.method, test.target, answer.header.Get("Allow"))
		}
	}
	rig.request(http.StatusTooManyRequests, "GET", "/", "Upgrade", "WebSocket", "Accept", informationType).has("the relay is full")
}

func TestIdentifiersReachGitUnchanged(t *testing.T) {
	rig := newRig(t, "git.example")
	for _, identifier := range []string{"a/b", "..", "../../x", "a//b", "50%", "%2F", "a b+c", "x.git", "x.git/info/refs", "?#", "🚀\x00\n"} {
		rig.get(rig.put(served, identifier).Path() + "/info/refs").has(fmt.Sprintf("git %q /info/refs", identifier))
	}
	rig.put(served, "é/b")
	rig.get("/" + rig.owner.Public().Npub() + "/é%2fb.git/info/refs").has(`git "é/b"`)
}

func TestBasePathMayBePresentOrStripped(t *testing.T) {
	rig := newRig(t, "https://git.example/my%20git/grasp")
	path := rig.put(served, "a/b").Path()
	for _, base := range []string{"", "/my%20git/grasp", "/my%20git/gr%61sp"} {
		rig.get(base+"/").has(`action="/my%20git/grasp/"`, `href="/my%20git/grasp`+path, "wss://git.example/my%20git/grasp")
		rig.get(base + "/status").has("Purgatory")
		rig.get(base + path).has("/git.example%2Fmy%2520git%2Fgrasp/a%2Fb")
		rig.get(base + "/healthz").has("ok")
		rig.get(base + path + "/info/refs").has(`git "a/b" /info/refs`)
	}
	rig.get("/my%20git/grasp").has("<html")
	for _, target := range []string{"/my%20git", "/my%20git/grasped", "/my%20git/grasphealthz", "/my%20git%2Fgrasp/healthz"} {
		rig.request(http.StatusNotFound, "GET", target)
	}
}

func TestAPathWithoutItsSuffixIsRedirected(t *testing.T) {
	rig := newRig(t, "git.example/base")
	owner := "/" + rig.owner.Public().Npub()
	rig.put(served, "x.git")
	for target, want := range map[string]string{
		owner + "/tool":            owner + "/tool.git",
		"/base" + owner + "/tool/": owner + "/tool.git/",
		owner + "/a%2Fb/info/refs?service=git-upload-pack": owner + "/a%2Fb.git/info/refs?service=git-upload-pack",
		owner + "/tool/raw/a.git":                          owner + "/tool.git/raw/a.git",
		owner + "/..//git-upload-pack":                     owner + "/...git//git-upload-pack",
		"/prs" + owner + "/tool":                           "/prs" + owner + "/tool.git",
	} {
		for _, method := range []string{"GET", "POST"} {
			if got := rig.request(http.StatusPermanentRedirect, method, target).header.Get("Location"); got != "/base"+want {
				t.Errorf("%s %s leads to %s", method, target, got)
			}
		}
	}
	for _, target := range []string{owner, owner + "/", owner + "/.git", owner + "/x.git", owner + "/x%2Egit", "/npub1x/tool", "/elsewhere" + owner + "/tool"} {
		rig.request(http.StatusNotFound, "GET", target)
	}
}

func TestAServedAnnouncementIsShownBeforeAHeldOne(t *testing.T) {
	rig := newRig(t, "git.example")
	for range 8 {
		rig.put(held, "tool")
	}
	rig.get(rig.put(served, "tool", nostr.Tag{"name", "The served one"}).Path()).has("The served one")
}

func TestOnlyHostedRepositoriesAreReached(t *testing.T) {
	rig := newRig(t, "git.example")
	for _, path := range []string{
		rig.put(shelved, "shelved").Path(),
		rig.put(unhosted, "elsewhere").Path(),
		rig.put(served, "expired", nostr.Tag{"expiration", strconv.Itoa(now)}).Path(),
		"/" + rig.owner.Public().Npub() + "/unknown.git",
	} {
		rig.request(http.StatusNotFound, "GET", path).has("not hosted here")
		rig.request(http.StatusNotFound, "POST", path+"/git-receive-pack").has("not hosted here")
	}
	if len(rig.aligned) > 0 {
		t.Fatalf("requests for what is not hosted woke %v", rig.aligned)
	}
	rig.put(unhosted, "moving in")
	rig.get(rig.put(held, "moving in").Path() + "/info/refs").has("git")
	rig.get(rig.put(served, "expiring", nostr.Tag{"expiration", strconv.Itoa(now + 1)}).Path())
	if len(rig.aligned) != 2 {
		t.Fatalf("aligned %v", rig.aligned)
	}
}

func TestFailureKeepsItsCauseToTheLog(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.alignFailure = errors.New("/srv/secret: disk on fire")
	rig.request(http.StatusInternalServerError, "GET", rig.put(served, "a").Path()+"/info/refs").lacks("/srv", "git ")
}

func TestInformationIsForAnyAcceptListThatNamesIt(t *testing.T) {
	rig := newRig(t, "git.example")
	for accept, want := range map[string]string{
		"application/nostr+json":                       informationType,
		"text/html, Application/Nostr+JSON;q=0.5, */*": informationType,
		"*/*":                     "text/html; charset=utf-8",
		"application/nostr+jsonx": "text/html; charset=utf-8",
	} {
		header := rig.request(http.StatusOK, "GET", "/", "Accept", "image/png", "Accept", accept).header
		if header.Get("Content-Type") != want || header.Get("Vary") != "Accept" {
			t.Errorf("Accept %q: got %v", accept, header)
		}
	}
}

func TestInformation(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.handler.Settings.MaxEventBytes = 1000
	key := rig.handler.Key.String()
	var got, want map[string]any
	err := errors.Join(
		json.Unmarshal([]byte(rig.request(http.StatusOK, "GET", "/", "Accept", informationType).body), &got),
		json.Unmarshal([]byte(`{"name": "git.example", "pubkey": "`+key+`", "self": "`+key+`", "version": "1.2.3",
			"supported_nips": [1, 9, 11, 34, 40, 42, 45, 62, 70, 77], "supported_grasps": ["GRASP-01", "GRASP-02", "GRASP-03"],
			"limitation": {"max_message_length": 1010, "max_subscriptions": 256, "max_filters": 100, "max_subid_length": 64,
				"created_at_upper_limit": 900, "restricted_writes": true, "auth_required": false, "payment_required": false}}`), &want),
	)
	for _, prose := range []string{"description", "repo_acceptance_criteria"} {
		if text, _ := got[prose].(string); text == "" {
			t.Errorf("%s is missing", prose)
		}
		delete(got, prose)
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v\nwant %v", got, err, want)
	}
}
