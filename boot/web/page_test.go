package web

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

var commit = nip34.ObjectID(strings.Repeat("c0", 20))

func TestLandingListsTheNewestServedHostedRepositories(t *testing.T) {
	rig := newRig(t, "git.example")
	rig.get("/").has("wss://git.example", "graspd publish --to https://git.example", "None yet")
	for i := range limits.PageRepositories + 2 {
		rig.put(served, fmt.Sprintf("project-%03d", i))
	}
	rig.put(held, "awaited")
	rig.put(unhosted, "elsewhere")
	newest := fmt.Sprintf("project-%03d", limits.PageRepositories+1)
	rig.get("/").has(newest, "project-003", "project-002").lacks("project-001", "awaited", "elsewhere")
}

func TestRepositoryPage(t *testing.T) {
	rig := newRig(t, "git.example")
	repository := rig.put(served, "project", nostr.Tag{"name", "The Project"}, nostr.Tag{"description", "Does things"})
	rig.refs = nip34.Refs{Head: "refs/heads/trunk", Tips: map[nip34.RefName]nip34.ObjectID{
		"refs/heads/trunk": commit, "refs/tags/v1": commit, "refs/nostr/abcdef": commit,
	}}
	for i := range limits.PageRefs + 6 {
		rig.refs.Tips[nip34.RefName(fmt.Sprintf("refs/heads/branch-%03d", i))] = commit
	}
	rig.get(repository.Path()).has(
		"The Project", "Does things", "git clone https://git.example"+repository.Path(),
		"Branches", "trunk", "default", string(commit), "branch-000", "And 7 more", "Tags", "v1",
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
	for _, path := range []string{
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
	answer{T: t, body: page.header.Get("Content-Security-Policy")}.
		has("default-src 'none'", "style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"'")
}
