package web

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var commit = nip34.ObjectID(strings.Repeat("c0", 20))

func TestRepositoryPage(t *testing.T) {
	rig := newRig(t, "git.example")
	repository := rig.put(served, "project", nostr.Tag{"name", "The Project"}, nostr.Tag{"description", "Does things"})
	rig.refs = nip34.Refs{Head: "refs/heads/trunk", Tips: map[nip34.RefName]nip34.ObjectID{
		"refs/heads/trunk": commit, "refs/tags/v1.9": commit, "refs/tags/v1.10": commit, "refs/tags/v1.10-rc1": commit,
		"refs/nostr/abcdef": commit,
		nip34.Fork{Branch: "refs/heads/a@b", Author: wire.PubKey{7}}.Ref(): commit,
	}}
	for i := range limits.PageRefs + 6 {
		rig.refs.Tips[nip34.RefName(fmt.Sprintf("refs/heads/branch-%03d", i))] = commit
	}
	rig.log = []bare.LogEntry{{ID: commit, Subject: "Mend it", Author: "Tester", At: rig.Now().Add(-3 * time.Hour)}}
	rig.files = map[string]string{"README.md": "*Read* [me](a.md)"}
	path := repository.Owner.Npub() + "/git.example/project"
	rig.get(repository.Path()).has(
		"The Project", "Does things", `href="https://gitworkshop.dev/`+path, "git clone https://git.example"+repository.Path(),
		"git clone nostr://"+path, "<em>Read</em>", repository.Path()+"/raw/a.md", "Mend it", "Tester", "3 h ago",
		"Branches", "trunk", "default", string(commit), "branch-000", "And 7 more", "Tags", "v1.10<", "v1.10-rc1", "v1.9",
		"Forks", "<bdi>a@b</bdi>", wire.PubKey{7}.Npub(), "Maintainers", repository.Owner.Npub(),
	).lacks("abcdef", fmt.Sprintf("branch-%03d", limits.PageRefs-1))
}

func TestHeldAnnouncementShowsNothingOfItself(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.refs.Tips = map[nip34.RefName]nip34.ObjectID{"refs/heads/unserved": commit}
	tags := []nostr.Tag{{"name", "unserved"}, {"description", "unserved"}}
	rig.get(rig.put(held, "project", tags...).Path()).has("awaits its git data").lacks("unserved")
}

func TestStrangersTextStaysText(t *testing.T) {
	const hostile = `"'></title><script>alert(1)</script>`
	rig := newRig(t, "git.example")
	rig.refs.Tips = map[nip34.RefName]nip34.ObjectID{"refs/heads/" + hostile: commit, "refs/tags/" + hostile: commit}
	long := hostile + strings.Repeat("é", 100_000)
	rig.log = []bare.LogEntry{{ID: commit, Subject: long, Author: long}}
	rig.hunt = report.Hunt{Identifier: nip34.Identifier(long), Events: []report.Waiting{{
		Owners: []wire.PubKey{rig.owner.Public()}, Missing: []report.Missing{{Ref: nip34.RefName(long)}},
		Sources: []report.Source{{URL: nip34.SourceURL(long), LastResult: long}},
	}}}
	rig.status = report.Status{
		Purgatory: report.Purgatory{Hunts: []report.Hunt{rig.hunt}}, Domains: []report.Domain{{Name: nip34.Domain(long)}},
		Peers: []report.Peer{{URL: nip34.RelayURL(long), LastError: long}},
	}
	for _, path := range []string{
		"/status", "/?q=" + url.QueryEscape(long),
		rig.put(served, hostile).Path(),
		rig.put(served, "named", nostr.Tag{"name", long}, nostr.Tag{"description", long}).Path(),
		rig.put(held, hostile+"2").Path(),
		"/",
	} {
		rig.get(path).has("&lt;script&gt;").lacks("<script", `"'>`, strings.Repeat("é", limits.PageTextChars), "\uFFFD")
	}
}

func TestPolicyAllowsOnlyThePagesOwnStyle(t *testing.T) {
	page := newRig(t, "git.example").get("/")
	_, rest, _ := strings.Cut(page.body, "<style>")
	sheet, _, _ := strings.Cut(rest, "</style>")
	hash := sha256.Sum256([]byte(sheet))
	answer{TB: t, body: page.header.Get("Content-Security-Policy")}.
		has("default-src 'none'", "style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"'")
}

func TestClipDisarmsControls(t *testing.T) {
	if got := clip("a\u202eb\x1b\xff\nc\u200fdef", 8); got != "a\uFFFDb\uFFFD\uFFFD c\u200f…" {
		t.Errorf("got %q", got)
	}
}

func TestMaintainersAreThoseWhoAccepted(t *testing.T) {
	rig := newRig(t, "git.example")
	var secrets [4]wire.Secret
	var keys [4]wire.PubKey
	for i := range secrets {
		secrets[i] = newRig(t, "git.example").owner
		keys[i] = secrets[i].Public()
	}
	// The second brings in the third. The last is invited, but lists nobody.
	for i, listed := range []nostr.Tag{
		{"maintainers", keys[1].String(), keys[3].String()},
		{"maintainers", keys[0].String(), keys[2].String()},
		{"m", keys[1].String()},
		{"maintainers"},
	} {
		rig.owner = secrets[i]
		rig.put(served, "project", listed)
	}
	rig.get("/"+keys[0].Npub()+"/project.git").has("Maintainers", keys[0].Npub(), keys[1].Npub(), keys[2].Npub()).lacks(keys[3].Npub())
}

func TestOperatorsWords(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.handler.Name, rig.handler.Description = "The Forge", "Tools only"
	rig.get("/").has("<title>The Forge", "<h1>The Forge", "Tools only")
	rig.request(http.StatusOK, "GET", "/", "Accept", informationType).has(`"name":"The Forge","description":"Tools only"`)
}

func TestOnlyBrowsersAreRefusedWithAPage(t *testing.T) {
	rig := newRig(t, "git.example")
	path := "/" + rig.owner.Public().Npub() + "/absent.git"
	rig.request(http.StatusNotFound, "GET", path, "Accept", "text/html,*/*").has("<html", "not hosted here")
	rig.request(http.StatusNotFound, "GET", path+"/info/refs", "Accept", "*/*").has("not hosted here").lacks("<html")
}

func TestPagesTakeTurns(t *testing.T) {
	var turns turns
	var fill func(taken int) error
	fill = func(taken int) error {
		if taken < limits.PageWork {
			return turns.take(t.Context(), func() error { return fill(taken + 1) })
		}
		impatient, cancel := context.WithCancel(t.Context())
		cancel()
		return turns.take(impatient, func() error { return nil })
	}
	if err := fill(0); !errors.Is(err, errBusy) || len(turns.taken) != 0 {
		t.Fatalf("got %v, with %d turns still taken", err, len(turns.taken))
	}
}

func TestPullRequestHomeHasAPage(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.handler.Settings.HostPullRequests = true
	path := "/prs/" + rig.owner.Public().Npub() + "/%3Cb%3E.git"
	rig.get(path).has("&lt;b&gt;", "pull requests", "git ls-remote https://git.example"+path)
}
