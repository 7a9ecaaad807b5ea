package publish

import (
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestBareRunRepeatsTheLastOne(t *testing.T) {
	t.Parallel()
	first, second, user := startNode(t), startNode(t), newUser(t)
	user.repository.Identifier = "-my tool/é 100%"
	user.Tag("v1")
	user.Git("branch", "topic")
	user.Commit()
	user.publish(0, first, second, first)
	announced := user.served(first, wire.KindAnnouncement)

	user.Git("commit", "--amend", "-m", "Rewritten")
	user.Git("branch", "-m", "topic", "topic/nested")
	user.Git("tag", "-d", "v1")
	var out, narration strings.Builder
	again := func() error { return Run(t.Context(), Options{Dir: user.Dir, Clock: user.now}, &out, &narration) }
	if err := again(); err != nil {
		t.Fatal(err)
	}
	if want := first.CloneURL(user.repository) + "\n" + second.CloneURL(user.repository) + "\n"; out.String() != want {
		t.Errorf("printed %q, want %q", &out, want)
	}
	if !strings.Contains(narration.String(), "refs/heads/topic, refs/tags/v1") {
		t.Errorf("the removed refs were not named:\n%s", &narration)
	}
	user.expectRefs(first, second)
	gittest.Clone(t, second.CloneURL(user.repository)).Fsck()

	user.publish(60, first, second)
	user.expectStamp(first, 1)
	if user.served(first, wire.KindAnnouncement).ID != announced.ID {
		t.Error("an unchanged announcement was signed again")
	}

	if err := os.Remove(user.keyFile); err != nil {
		t.Fatal(err)
	}
	if err := again(); err == nil || !strings.Contains(err.Error(), "is missing") {
		t.Errorf("without its key: %v", err)
	}
}

func TestOtherToolsTagsAreKept(t *testing.T) {
	t.Parallel()
	old, added, user := startNode(t), startNode(t), newUser(t)
	root, tag := string(user.Resolve("HEAD")), string(user.Tag("v1"))
	user.publish(0, old)
	announcement := nostr.Tags{
		{"d", "tool"},
		{"name", "Tool", "en"},
		{"description", "Old"},
		{"clone", "git@example.invalid:tool.git"},
		{"clone", old.CloneURL(user.repository) + "/"},
		{"relays", old.RelayURL() + "/"},
		{"maintainers", strings.Repeat("a", 64)},
		{"x-unknown"},
	}
	user.send(old, wire.KindAnnouncement, 10, "<about>", announcement...)
	user.send(old, wire.KindState, 10, "notes", nostr.Tags{
		{"d", "tool"}, {"refs/heads/main", root, "stale"}, {"refs/tags/v1", tag, "extra"}, {"refs/tags/v1^{}", root}, {"alt", "state"},
	}...)

	tip := string(user.Commit())
	options := Options{Dir: user.Dir, Nodes: []nip34.Site{added, old}, Name: new("Better"), Description: new(""), Clock: user.now}
	if err := Run(t.Context(), options, io.Discard, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []wire.Draft{
		{Kind: wire.KindAnnouncement, Content: "<about>", Tags: nostr.Tags{
			{"d", "tool"},
			{"name", "Better", "en"},
			{"clone", "git@example.invalid:tool.git", added.CloneURL(user.repository)},
			announcement[4],
			{"relays", old.RelayURL() + "/", added.RelayURL()},
			announcement[6],
			announcement[7],
			{"r", root, "euc"},
		}},
		{Kind: wire.KindState, Content: "notes", Tags: nostr.Tags{
			{"d", "tool"}, {"refs/tags/v1", tag, "extra"}, {"refs/tags/v1^{}", root}, {"alt", "state"}, {"HEAD", "ref: refs/heads/main"}, {"refs/heads/main", tip},
		}},
	} {
		got := user.served(added, want.Kind)
		if !reflect.DeepEqual(got.Tags, want.Tags) || !strings.Contains(string(got.JSON), `"content":`+strconv.Quote(want.Content)) {
			t.Errorf("got %s\nwant %+v", got.JSON, want)
		}
	}
}

func TestDetachedHeadKeepsTheDefaultBranch(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.Branch("trunk")
	user.publish(0, site)
	user.Commit()
	user.Git("switch", "--detach")
	if _, err := user.try(0, site); err != nil {
		t.Fatal(err)
	}
	user.Switch("trunk")
	user.expectRefs(site)
}

func TestFailingNodesAreNamedAndPassedOver(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	unreachable := nip34.Site{Host: startRelay(t, nil).Host, BasePath: "/absent"}
	rude := startRelay(t, func(*wire.Event) *wire.Verdict { return new(wire.Refuse(wire.Blocked, "go\x1b[2J\naway")) })
	out, err := user.try(0, unreachable, rude, site)
	if out != site.CloneURL(user.repository)+"\n" || err == nil {
		t.Fatalf("printed %q, %v", out, err)
	}
	for _, want := range []string{"to " + unreachable.URL() + ": ", "to " + rude.URL() + ": ", "blocked: go [2J away"} {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%q lacks %q", err, want)
		}
	}
	if announcement := user.served(site, wire.KindAnnouncement); strings.Contains(string(announcement.JSON), "absent") {
		t.Errorf("an unreachable node is announced: %s", announcement.JSON)
	}
}

func TestFirstRunNeedsANode(t *testing.T) {
	t.Parallel()
	newUser(t).expectFailure("--to", 0)
}

func TestDamagedJournalIsNamed(t *testing.T) {
	t.Parallel()
	user := newUser(t)
	if err := os.WriteFile(filepath.Join(user.Dir, ".git", "graspd-signed.json"), []byte("[null]"), 0o600); err != nil {
		t.Fatal(err)
	}
	user.expectFailure("graspd-signed.json is damaged", 0, startRelay(t, nil))
}

func TestAMistypedNodeLeavesNoTrace(t *testing.T) {
	t.Parallel()
	site, other := startNode(t), startNode(t)
	gitless := startRelay(t, func(*wire.Event) *wire.Verdict { return &wire.Served })
	for name, sites := range map[string][]nip34.Site{
		"unreachable":   {site, {Host: gitless.Host, BasePath: "/absent"}},
		"misnamed":      {site, {Host: strings.Replace(other.Host, "127.0.0.1", "localhost", 1)}},
		"no git":        {site, gitless},
		"no git, alone": {gitless},
	} {
		t.Run(name, func(t *testing.T) {
			user, mistyped := newUser(t), sites[len(sites)-1]
			expectClean := func() {
				t.Helper()
				if announcement := user.served(site, wire.KindAnnouncement); strings.Contains(string(announcement.JSON), mistyped.Host) {
					t.Errorf("it is announced: %s", announcement.JSON)
				}
			}
			user.publish(0, site)
			user.expectFailure(mistyped.URL(), 0, sites...)
			expectClean()
			if out, err := user.try(0); err != nil || out != site.CloneURL(user.repository)+"\n" {
				t.Errorf("a bare run printed %q, %v", out, err)
			}
			expectClean()
		})
	}
}

func TestAKnownNodeThatFailsIsKept(t *testing.T) {
	t.Parallel()
	site, flaky, user := startNode(t), startNode(t), newUser(t)
	derail := "url." + t.TempDir() + "/.pushInsteadOf"
	user.Git("config", derail, flaky.URL()+"/")
	user.expectFailure("push:", 0, site, flaky)
	user.expectFailure("push:", 0)
	if announcement := user.served(site, wire.KindAnnouncement); !strings.Contains(string(announcement.JSON), flaky.Host) {
		t.Errorf("it is not announced: %s", announcement.JSON)
	}
	user.Git("config", "--unset", derail)
	user.publish(0)
	user.expectRefs(site, flaky)
}

func TestControlCharactersMakeNoIdentifier(t *testing.T) {
	t.Parallel()
	site, user := startRelay(t, func(*wire.Event) *wire.Verdict { return &wire.Served }), newUser(t)
	for _, user.repository.Identifier = range []nip34.Identifier{"tool\n", "\x1b[2J", "a\u0085"} {
		user.expectFailure("control character", 0, site)
	}
}
