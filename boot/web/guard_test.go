package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/httpauth"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// gate is a rig behind a Guard, whose clock it is.
type gate struct {
	*rig
	guard  *Guard
	moment time.Time
	client string
}

func newGate(t *testing.T, siteText string) *gate {
	gate := &gate{rig: newRig(t, siteText), moment: time.Unix(now, 0), client: "192.0.2.1:1000"}
	gate.guard = &Guard{Site: gate.handler.Settings.Site, Policy: gate.store.Policy, Clock: gate, Log: gate.handler.Log, Routes: gate.handler}
	gate.enter(policy.InMode(policy.PrivateMode), policy.Member(gate.owner.Public()))
	return gate
}

func (gate *gate) Now() time.Time { return gate.moment }

func (rig *rig) write(write stored.Write) {
	if _, errs := rig.store.Update([]stored.Write{write}); errs[0] != nil {
		rig.Fatal(errs[0])
	}
}

func (rig *rig) enter(items ...policy.Item) {
	for _, item := range items {
		rig.write(func(txn stored.Txn) error {
			return txn.Amend(policy.Amendment{Entry: policy.Entry{Item: item, Source: policy.Configured}})
		})
	}
}

func (gate *gate) header(secret wire.Secret, path string) string {
	header, err := httpauth.Sign(secret, httpauth.ForRepository(gate.guard.Site.URL()+path), gate.moment)
	if err != nil {
		gate.Fatal(err)
	}
	return header
}

func (gate *gate) ask(status int, method, target, header string) answer {
	gate.Helper()
	request, recorder := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	request.RemoteAddr = gate.client
	request.Header.Set("Authorization", header)
	if gate.guard.ServeHTTP(recorder, request); recorder.Code != status {
		gate.Errorf("%s %s: got %d %.200q, want %d", method, target, recorder.Code, recorder.Body, status)
	}
	return answer{TB: gate.TB, header: recorder.Result().Header, body: recorder.Body.String()}
}

func TestEveryRefusalIsTheSame(t *testing.T) {
	gate := newGate(t, "git.example/base")
	tool, stranger, banned := gate.put(served, "tool").Path(), newRig(t, "a.example").owner, newRig(t, "b.example").owner
	absent := strings.Replace(tool, "tool", "absent", 1)
	gate.enter(policy.Member(banned.Public()), policy.BannedKey(banned.Public()))
	first := gate.ask(http.StatusUnauthorized, "POST", "/", "")
	if first.header.Get("WWW-Authenticate") != "Nostr" || first.header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("the headers are %v", first.header)
	}
	for _, root := range []string{tool, absent, strings.TrimSuffix(tool, ".git"), "/status", "/metrics", "/robots.txt", "/prs" + tool} {
		stale := gate.header(gate.owner, root)
		gate.moment = gate.moment.Add(httpauth.Window + time.Second)
		for _, header := range []string{"", "Nostr x", stale, gate.header(stranger, root), gate.header(banned, root), gate.header(gate.owner, "/other")} {
			for _, target := range []string{root, "/base" + root, root + "/info/refs?service=git-upload-pack", root + "/git-receive-pack", root + "/raw/a"} {
				for _, method := range []string{"GET", "POST"} {
					if got := gate.ask(http.StatusUnauthorized, method, target, header); got.body != "" || !reflect.DeepEqual(got.header, first.header) {
						t.Errorf("%s %s: %v %q", method, target, got.header, got.body)
					}
				}
			}
		}
	}
	if len(gate.aligned) > 0 {
		t.Errorf("%v were looked up", gate.aligned)
	}
}

func TestAMembersHeaderOpensOneRepository(t *testing.T) {
	gate := newGate(t, "git.example/base")
	tool, other := gate.put(served, "a/b c").Path(), gate.put(served, "other").Path()
	gate.refs = nip34.Refs{Head: "refs/heads/main", Tips: map[nip34.RefName]nip34.ObjectID{"refs/heads/main": nip34.ObjectID(strings.Repeat("a", 40))}}
	gate.files = map[string]string{"notes": "secret"}
	header := gate.header(gate.owner, tool)
	for _, target := range []string{tool, "/base" + tool + "/raw/notes", tool + "/info/refs?service=git-upload-pack", tool + "/git-upload-pack"} {
		if got := gate.ask(http.StatusOK, "GET", target, header).header.Get("Cache-Control"); got != "private, no-store" {
			t.Errorf("%s may be cached: %q", target, got)
		}
	}
	gate.ask(http.StatusPermanentRedirect, "GET", strings.TrimSuffix(tool, ".git")+"/info/refs", header)
	gate.ask(http.StatusUnauthorized, "GET", strings.TrimSuffix(other, ".git"), header)
	gate.ask(http.StatusUnauthorized, "GET", other, header)
	gate.ask(http.StatusUnauthorized, "GET", "/status", header)
	gate.ask(http.StatusOK, "GET", "/base/status?live", gate.header(gate.owner, "/status?live"))
}

func TestAPushMayOutlastItsHeader(t *testing.T) {
	gate := newGate(t, "git.example")
	tool := gate.put(served, "tool").Path()
	begin := func() string {
		header := gate.header(gate.owner, tool)
		gate.ask(http.StatusOK, "GET", tool+"/info/refs?service=git-receive-pack", header)
		gate.moment = gate.moment.Add(10 * time.Minute)
		gate.ask(http.StatusOK, "POST", tool+"/git-receive-pack", header)
		return header
	}
	header, home := begin(), gate.client
	gate.ask(http.StatusUnauthorized, "POST", tool+"/git-upload-pack", header)
	gate.ask(http.StatusUnauthorized, "GET", tool+"/info/refs?service=git-receive-pack", header)
	gate.ask(http.StatusUnauthorized, "POST", gate.put(served, "other").Path()+"/git-receive-pack", header)
	gate.client = "192.0.2.2:1000"
	gate.ask(http.StatusUnauthorized, "POST", tool+"/git-receive-pack", header)
	gate.client, gate.moment = home, gate.moment.Add(limits.BegunPushAge)
	gate.ask(http.StatusUnauthorized, "POST", tool+"/git-receive-pack", header)

	header = begin()
	gate.enter(policy.BannedKey(gate.owner.Public()))
	gate.ask(http.StatusUnauthorized, "POST", tool+"/git-receive-pack", header)
}

func TestWhatAPrivateNodeShowsAnyone(t *testing.T) {
	gate := newGate(t, "git.example")
	tool := gate.put(served, "tool", nostr.Tag{"name", "Skunkworks"})
	gate.handler.Settings.Archive = nip34.Archive{Whitelist: []nip34.Pattern{{Owner: tool.Owner}}, ReadOnly: true}
	gate.ask(http.StatusOK, "GET", "/healthz", "")
	gate.ask(http.StatusNoContent, "OPTIONS", tool.Path(), "")
	gate.ask(http.StatusOK, "GET", "/?q=skunk", "").has("A private node").lacks("Skunkworks", "skunk", tool.Owner.Npub(), "<form", "1 repository")
	document := gate.request(http.StatusOK, "GET", "/", "Accept", informationType)
	document.has(`"GRASP-08"`, "a member announces it", `"curation":"A private node`, `"auth_required":true`).lacks(tool.Owner.Npub(), "GRASP-03")
}

func TestABlockedAddressGetsNothing(t *testing.T) {
	rig := newRig(t, "git.example")
	gate := &gate{rig: rig, client: "[::ffff:192.0.2.9]:1000"}
	gate.guard = &Guard{Site: rig.handler.Settings.Site, Policy: rig.store.Policy, Clock: rig, Log: rig.handler.Log, Routes: rig.handler}
	gate.ask(http.StatusOK, "GET", "/status", "")
	gate.enter(policy.BlockedNetwork(netip.MustParsePrefix("192.0.2.0/24")))
	for _, target := range []string{"/", "/healthz", "/status"} {
		gate.ask(http.StatusForbidden, "GET", target, "").has("blocked")
	}
	gate.client = "198.51.100.1:1000"
	gate.ask(http.StatusOK, "GET", "/", "")
}

func TestInformationFollowsThePolicy(t *testing.T) {
	rig := newRig(t, "git.example")
	read := func() (got information) {
		if err := json.Unmarshal([]byte(rig.request(http.StatusOK, "GET", "/", "Accept", informationType).body), &got); err != nil {
			t.Fatal(err)
		}
		return got
	}
	rig.handler.Managed, rig.handler.Settings.IgnoreDeletions = true, true
	if got := read(); !slices.Equal(got.NIPs, []int{1, 11, 34, 40, 42, 45, 70, 77, 86, 98}) || got.Curation != "" {
		t.Errorf("got %+v", got)
	}
	rig.enter(policy.AllowedRepository(nip34.Pattern{Identifier: "tool"}), policy.BannedKey(wire.PubKey{1}))
	got := read()
	answer{TB: t, body: got.Criteria + got.Curation}.has("provided that it is on the operator's whitelist", "Only repositories on", "has banned")
}

func TestTheListDropsAWithheldRepositoryAtOnce(t *testing.T) {
	rig := newRig(t, "git.example")
	for i := range 3 {
		rig.put(served, fmt.Sprint("tool", i))
	}
	record := rig.announcement(rig.put(served, "doomed"))
	rig.get("/").has("4 repositories", "doomed")
	// A busy node puts off refreshing.
	edition := rig.handler.catalogue.current.Load()
	edition.keptUntil = rig.Now().Add(time.Hour)
	withheld := record
	withheld.Status, withheld.DiscardAt = stored.Withheld, rig.Now().Add(time.Hour)
	rig.write(func(txn stored.Txn) error { return txn.Put(withheld) })
	rig.get("/").has("3 repositories").lacks("doomed")
	rig.request(http.StatusNotFound, "GET", nip34.Repository{Owner: rig.owner.Public(), Identifier: "doomed"}.Path())
	edition.keptUntil = time.Time{}
	rig.get("/").has("3 repositories").lacks("doomed")
	rig.write(func(txn stored.Txn) error { return txn.Put(record) })
	rig.get("/").has("4 repositories", "doomed")
}
