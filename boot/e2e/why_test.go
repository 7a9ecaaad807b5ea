package e2e

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/boot/terminal"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// operatorSocket is the node's control socket, until the test ends.
func (node *node) operatorSocket() *control.Client {
	node.t.Helper()
	operator, err := control.Dial(node.ctx, node.settings.DataDir)
	node.check(err)
	node.t.Cleanup(operator.Close)
	return operator
}

// expectWhy waits until the answer has this outcome, and its text these words wherever its lines break.
func (node *node) expectWhy(subject string, outcome report.Outcome, words ...string) report.Why {
	node.t.Helper()
	operator, giveUp := node.operatorSocket(), time.After(patience/3)
	for ticks := time.Tick(20 * time.Millisecond); ; {
		why, err := server.AskWhy.Call(node.ctx, operator, subject)
		node.check(err)
		var page strings.Builder
		node.check(terminal.Why(&page, why))
		text, matches := strings.Join(strings.Fields(page.String()), " "), why.Outcome == outcome
		for _, each := range words {
			matches = matches && strings.Contains(text, each)
		}
		if matches {
			node.t.Log("\n" + page.String())
			if outcome != report.Served && len(why.Advice) == 0 {
				node.t.Fatal("the answer has no advice")
			}
			return why
		}
		select {
		case <-ticks:
		case <-giveUp:
			node.t.Fatalf("want %s with %q, got:\n%s", outcome, words, &page)
		}
	}
}

func TestWhyFollowsARepositoryFromNothingToDeletion(t *testing.T) {
	node := startNode(t)
	project := node.newProject("my tool")
	name := project.repository.Owner.Npub() + "/my tool"
	early := project.state()
	node.expectWhy(early.ID.String(), report.Unknown, "does not remember", node.site.RelayURL())
	node.expectWhy(name, report.Unknown, project.url, "graspd publish")
	project.expectRefusal("main", "not hosted here")
	node.expectWhy(project.url, report.Unknown, "Refused pushes", "not hosted here")

	node.publish(early, wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(early.ID.String(), report.Refused, "came from a client", "announce it to this node first")
	elsewhere := node.publish(project.owner.sign(wire.KindAnnouncement, "", nostr.Tag{"d", "my tool"}), wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(name, report.Refused, elsewhere.ID.String(), `add `+project.url+` to the "clone" tag`, early.ID.String())

	announcement := node.publish(project.announcement(), wire.Held)
	node.expectWhy(announcement.ID.String(), report.Held, "no maintainer's state", "expires")
	node.expectWhy(name, report.Refused, "maintains a repository here now")
	first := node.publish(project.state(), wire.Held)
	node.expectWhy(announcement.ID.String(), report.Held, first.ID.String())
	why := node.expectWhy(name, report.Held, "only a push can bring", "has not been tried since", string(project.Resolve("main"))+" refs/heads/main")
	project.Git(strings.Fields(why.Command)[1:]...)
	if why = node.expectWhy(name, report.Served, "main at "+string(project.Resolve("main"))); len(why.RefusedPushes)+len(why.Related) > 0 {
		t.Errorf("what has been put right is still listed: %+v", why)
	}
	node.expectWhy(node.newPerson().secret.Public().Npub()+"/my%20tool.git", report.Unknown, "did you mean "+project.repository.String())
	node.expectWhy("https://example.org"+project.repository.Path(), report.Served, "not this node's")

	project.Commit()
	project.expectRefusal("main", "no signed state agrees")
	node.expectWhy(project.repository.String()+".git", report.PushRefused, "it sets refs/heads/main to "+string(project.Resolve("main")))
	second := project.pushState()
	node.expectWhy(first.ID.String(), report.Superseded, "superseded by "+second.ID.String())
	node.publish(early, wire.Repeated)
	node.expectWhy(name, report.Served, second.ID.String(), early.ID.String()+" superseded")
	address, _ := second.Address()
	node.expectWhy(address.String(), report.Served, second.ID.String())

	deletion := node.publish(project.owner.sign(wire.KindDeletion, "", nostr.Tag{"e", second.ID.String()}, project.tag()), wire.Served)
	node.expectWhy(second.ID.String(), report.Deleted, "by its author", deletion.ID.String())
	node.expectWhy(announcement.ID.String(), report.Deleted, deletion.ID.String())
	node.stop()
	node.start()
	node.expectWhy(second.ID.String(), report.Deleted, "If they are not its author", deletion.ID.String())
	node.expectWhy(name, report.Deleted, deletion.ID.String())
}

func answering(t *testing.T, ip string, answer func(http.ResponseWriter, *http.Request)) string {
	host := gittest.NewHost(t, ip)
	host.Intercept(func(w http.ResponseWriter, r *http.Request) bool { answer(w, r); return true })
	return host.URL("tool")
}

func TestWhyGivesEachSourcesResult(t *testing.T) {
	node := startNode(t, hunting)
	project := node.newProject("tool")
	behind := gittest.NewHost(t, "127.0.0.2").Store("tool", project.WorkingCopy)
	project.Commit()
	want := map[string]report.SourceOutcome{
		behind: report.SourceLacks,
		gittest.NewHost(t, "127.0.0.3").URL("tool"): report.SourceRefused,
		answering(t, "127.0.0.4", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }): report.SourceUnreachable,
		answering(t, "127.0.0.5", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "600")
			w.WriteHeader(http.StatusTooManyRequests)
		}): report.SourceThrottled,
		answering(t, "127.0.0.6", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/x-git-upload-pack-advertisement")
			_, _ = w.Write([]byte("\x1b[2Jnonsense"))
		}): report.SourceBadData,
	}
	sources := nostr.Tag{"clone"}
	for url := range want {
		sources = append(sources, url)
	}
	node.publish(project.announcement(sources), wire.Held)
	state := node.publish(project.state(), wire.Held)
	why := node.expectWhy(state.ID.String(), report.Held, "has none of the objects", "404 Not Found", "502 Bad Gateway", "429 Too Many Requests",
		"passes git fsck", "number 1 in the queue for 127.0.0.5", "asked for a pause, which ends in")
	if len(why.Waiting.Sources) != len(want) || len(why.Advice) != len(want)+1 || why.Attempts.Begun == 0 {
		t.Errorf("got %+v", why)
	}
	for _, source := range why.Waiting.Sources {
		if source.LastOutcome != want[string(source.URL)] {
			t.Errorf("%+v, want %s", source, want[string(source.URL)])
		}
	}
}

func TestWhySaysThatPrivateAddressesAreNotContacted(t *testing.T) {
	node := startNode(t, hunting, func(settings *config.Config) { settings.AllowNonGlobalTargets = false })
	project := node.newProject("tool")
	node.publish(project.announcement(nostr.Tag{"clone", gittest.NewHost(t, "127.0.0.2").URL("tool")}), wire.Held)
	node.publish(project.state(), wire.Held)
	node.expectWhy(project.url, report.Held, "--sync-allow-non-global-targets")
}

func TestWhyBeforeTheFirstAttemptAndOfAPullRequest(t *testing.T) {
	node := startNode(t)
	source := gittest.NewHost(t, "127.0.0.2").URL("tool")
	project := node.host("tool", nostr.Tag{"clone", source})
	commit := project.Commit()
	request := node.publish(project.pullRequest(commit, source), wire.Held)
	state := node.publish(project.state(), wire.Held)
	why := node.expectWhy(project.url, report.Held, "still shows an older state", "before its first attempt", source+" not asked yet", request.ID.String())
	if wait := why.Attempts.NextAt.Sub(why.Since); why.Event.ID != state.ID || wait > node.settings.Node.UserDelay || wait < node.settings.Node.UserDelay-patience {
		t.Errorf("got %+v after %v", why.Event, wait)
	}
	why = node.expectWhy(request.ID.String(), report.Held, string(commit)+":"+string(nip34.PullRequestRef(request.ID)))
	project.Git(strings.Fields(why.Command)[1:]...)
	node.expectWhy(request.ID.String(), report.Served, "its commit is at refs/nostr/")
}

func TestWhyRemembersWhatAnExpiredStateLacked(t *testing.T) {
	node := startNode(t, hunting, func(settings *config.Config) { settings.Node.Expiry = briefExpiry })
	project := node.newProject("tool")
	announcement := project.announcement(nostr.Tag{"clone", gittest.NewHost(t, "127.0.0.2").URL("tool")})
	node.publish(announcement, wire.Held)
	state := node.publish(project.state(), wire.Held)
	node.expectWhy(state.ID.String(), report.Expired, string(project.Resolve("main")), "404 Not Found", "Publish the same event")
	node.expectWhy(project.url, report.Expired, "which revives it", state.ID.String())
	node.stop()
	node.start()
	node.expectWhy(state.ID.String(), report.Expired, "no longer remembered")
	node.expectWhy(announcement.ID.String(), report.Expired, "which revives it")
}

func TestWhyAmongMaintainers(t *testing.T) {
	node := startNode(t)
	bob := node.newPerson()
	project := node.host("tool", nostr.Tag{"maintainers", bob.secret.Public().String()})
	own := node.expectWhy(project.url, report.Served).Event.ID
	*bob.stamp += 3600
	theirs := node.projectOf(bob, "tool", project.WorkingCopy)

	carol := node.newPerson()
	*carol.stamp += 3600
	stranger := node.publish(node.projectOf(carol, "tool", project.WorkingCopy).state(), wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(project.url, report.Served, stranger.ID.String()+" refused")
	state := node.publish(theirs.state(), wire.Verdict{Prefix: wire.Restricted})
	node.expectWhy(project.url, report.Refused, state.ID.String(), "listing them back")

	node.publish(bob.sign(wire.KindAnnouncement, "", nostr.Tag{"d", "tool"}, nostr.Tag{"maintainers", project.repository.Owner.String()}), wire.Served)
	node.expectWhy(theirs.url, report.NotHosted, `to the "clone" tag`, "did you mean")
	node.publish(state, wire.Served)
	node.expectWhy(own.String(), report.Superseded, "can be queried", bob.secret.Public().Npub(), state.ID.String())
	node.publish(project.announcement(), wire.Served)
	node.expectWhy(state.ID.String(), report.Unauthorised, "maintains no repository")
}

func TestWhyOfOtherEventsAndBadPacks(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.MaxPushBytes = 2048 })
	project := node.host("tool")
	author := node.newPerson()
	node.expectWhy(node.publish(project.issue(author, "hello"), wire.Served).ID.String(), report.Served, "kind 1621")
	stray := node.publish(author.sign(1, "hello"), wire.Verdict{Prefix: wire.Restricted})
	forge := func(event *wire.Event) {
		forged := *event
		forged.JSON = []byte(strings.Replace(string(event.JSON), "hello", "howdy", 1))
		node.publish(&forged, wire.Verdict{Prefix: wire.Invalid})
	}
	forge(stray)
	node.expectWhy(stray.ID.String(), report.Refused, "takes only events that point at")
	unseen := author.sign(1, "hello")
	forge(unseen)
	node.expectWhy(unseen.ID.String(), report.Refused, "claimed this id", "invalid:")

	older := node.publish(author.sign(wire.KindServerList, ""), wire.Served)
	newer := node.publish(author.sign(wire.KindServerList, ""), wire.Served)
	node.expectWhy(older.ID.String(), report.Superseded, newer.ID.String())
	brief := node.publish(project.issue(author, "", nostr.Tag{"expiration", strconv.FormatInt(time.Now().Unix()+3, 10)}), wire.Served)
	*author.stamp = 1 << 50
	node.expectWhy(node.publish(project.issue(author, ""), wire.Verdict{Prefix: wire.Invalid}).ID.String(), report.Refused, "ahead of this node's clock")

	var noise strings.Builder
	for range 200 {
		noise.WriteString(node.newPerson().secret.Public().String())
	}
	project.CommitFile("noise", []byte(noise.String()))
	state := node.publish(project.state(), wire.Held)
	project.expectRefusal("main", "max-push-bytes")
	node.expectWhy(state.ID.String(), report.Held, "Refused pushes", "max-push-bytes")
	node.expectWhy(brief.ID.String(), report.Expired, "NIP-40")
}

func TestWhyFollowsASourceToTheHostItRedirectsTo(t *testing.T) {
	node := startNode(t, hunting)
	project := node.newProject("tool")
	busy := answering(t, "127.0.0.3", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
	moved := answering(t, "127.0.0.2", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, busy+"/info/refs?"+r.URL.RawQuery, http.StatusFound)
	})
	node.publish(project.announcement(nostr.Tag{"clone", moved}), wire.Held)
	node.publish(project.state(), wire.Held)
	node.expectWhy(project.url, report.Held, moved, "429 Too Many Requests", "number 1 in the queue for 127.0.0.3")
}
