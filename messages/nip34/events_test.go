package nip34_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func fails(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got the error %v, want %q", err, cause)
	}
}

// eventOf takes each tag as its values joined by "|".
func eventOf(kind wire.Kind, tags ...string) *wire.Event {
	event := &wire.Event{Kind: kind}
	for _, tag := range tags {
		event.Tags = append(event.Tags, strings.Split(tag, "|"))
	}
	return event
}

var one, two = strings.Repeat("1", 40), strings.Repeat("a", 40)

func TestAStatesTagsGiveItsRefs(t *testing.T) {
	state, err := nip34.ParseState(eventOf(wire.KindState, "d|tool", "HEAD|ref: refs/heads/dev",
		"refs/heads/main|"+one+"|"+two, "refs/heads/main|the first counts", "refs/tags/v1|"+strings.ToUpper(two),
		"refs/tags/v1^{}|"+one, "refs/notes/x|"+one, "refs/nostr/x|"+one, "alt|text"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "refs", state.Refs, nip34.Refs{Head: "refs/heads/dev", Tips: map[nip34.RefName]nip34.ObjectID{
		"refs/heads/main": nip34.ObjectID(one), "refs/tags/v1": nip34.ObjectID(two),
	}})
	for command, want := range map[nip34.Command]bool{
		{Name: "refs/heads/main", Target: nip34.ObjectID(one)}: true,
		{Name: "refs/heads/main", Target: nip34.ObjectID(two)}: false,
		{Name: "refs/heads/main"}:                              false,
		{Name: "refs/heads/dev"}:                               true,
	} {
		equal(t, fmt.Sprint("agrees with ", command), state.Agrees(command), want)
	}
}

func TestAFlawedStateIsRefusedWithItsCause(t *testing.T) {
	for tag, cause := range map[string]string{
		"refs/heads/../../config|" + one:          "not a legal ref name",
		"refs/heads/|" + one:                      "not a legal ref name",
		"refs/heads/x":                            "has no object id",
		"refs/heads/x|--upload-pack=x":            "not a git object id",
		"refs/heads/x|" + one[1:]:                 "not a git object id",
		"refs/heads/x|" + one[2:] + "g1":          "not a git object id",
		"refs/heads/x|" + strings.Repeat("0", 40): "not a git object id",
		"refs/heads/main/a/b|" + one:              "cannot hold both",
		"HEAD|refs/heads/main":                    "HEAD must be",
		"HEAD|ref: refs/tags/v1":                  "HEAD must be",
		"HEAD|ref: refs/heads/a\nb":               "HEAD must be",
	} {
		_, err := nip34.ParseState(eventOf(wire.KindState, "d|tool", "refs/heads/main|"+one, tag))
		fails(t, err, cause)
	}
	_, err := nip34.ParseState(eventOf(wire.KindState, "d|"))
	fails(t, err, "identifier is needed")
}

func TestAStatesRefsAreLimited(t *testing.T) {
	tags := []string{"d|tool"}
	for i := range limits.StateRefs {
		tags = append(tags, fmt.Sprintf("refs/tags/%d|%s", i, one))
	}
	_, err := nip34.ParseState(eventOf(wire.KindState, tags...))
	equal(t, "at the limit", err, nil)
	_, err = nip34.ParseState(eventOf(wire.KindState, append(tags, "refs/tags/last|"+one)...))
	fails(t, err, "at most")
}

func TestAPullRequestNamesACommitAndRepositories(t *testing.T) {
	tagging := func(owner byte, identifier string) string {
		return "30617:" + wire.PubKey{owner}.String() + ":" + identifier
	}
	event := eventOf(wire.KindPullRequest, "c|"+strings.Repeat("a", 64),
		"a|"+tagging(1, "z:z"), "A|"+tagging(2, "y"), "a|"+tagging(1, "y"), "a|"+tagging(2, "y"),
		"q|"+tagging(3, "quoted"), "a|"+tagging(3, ""), "a|30618:"+wire.PubKey{3}.String()+":state")
	pull, err := nip34.ParsePullRequest(event)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "repositories", pull.Repositories, []nip34.Repository{
		{Owner: wire.PubKey{1}, Identifier: "y"}, {Owner: wire.PubKey{2}, Identifier: "y"}, {Owner: wire.PubKey{1}, Identifier: "z:z"},
	})
	equal(t, "identifiers", nip34.Identifiers(event), []nip34.Identifier{"y", "z:z"})

	many := []string{"c|" + one}
	for i := range byte(limits.PullRequestRepositories + 1) {
		many = append(many, "a|"+tagging(i, "y"))
	}
	for cause, tags := range map[string][]string{"needs its commit": {"c"}, "not a git object id": {"c|main"}, "at most": many} {
		_, err := nip34.ParsePullRequest(eventOf(wire.KindPullRequest, tags...))
		fails(t, err, cause)
	}
}

func TestAnAnnouncementMustNameTheSiteTwice(t *testing.T) {
	site := nip34.Site{Host: "node.test", Secure: true}
	check := func(tags ...string) error {
		announcement, err := nip34.ParseAnnouncement(eventOf(wire.KindAnnouncement, append(tags, "d|a b")...))
		equal(t, "parsing", err, nil)
		return announcement.CheckNames(site)
	}
	const clone, relays = "clone|ssh://other|https://node.test/npub1x/a.git", "relays|wss://other|wss://node.test"
	equal(t, "repeated tags", check("clone|https://other", clone, "relays", relays), nil)
	fails(t, check(clone), `add wss://node.test to the "relays" tag`)
	fails(t, check(relays), `/a%20b.git to the "clone" tag`)
}
