package e2e

import (
	"bytes"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/admin"
	"graspd/boot/config"
	"graspd/boot/transfer"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

const onlyTheNodeDid = "the node (held|released) [0-9a-f]{8}, and the replay did not"

// restartRecorded has a recording begin with data that it did not see arrive.
func (node *node) restartRecorded(entries ...policy.Entry) {
	node.t.Helper()
	node.stop()
	recorded(&node.settings)
	node.settings.Policy = entries
	node.start()
}

func (node *node) expectUnrecorded(secrets ...string) {
	node.t.Helper()
	for _, secret := range secrets {
		if strings.Contains(node.recordedText(), secret) {
			node.t.Errorf("the recording has %q", secret)
		}
	}
}

func (person person) deletion(target *wire.Event) *wire.Event {
	return person.sign(wire.KindDeletion, "", nostr.Tag{"e", target.ID.String()})
}

func TestReplayOfARemnantAndADeparture(t *testing.T) {
	node := startNode(t)
	kept, gone := node.newProject("kept"), node.newProject("gone")
	node.publish(kept.announcement(), wire.Held)
	node.publish(kept.owner.deletion(kept.pushState()), wire.Served)
	announcement := node.publish(gone.announcement(), wire.Held)
	state := gone.pushState()
	request := node.publish(gone.pullRequest(gone.Resolve("HEAD"), ""), wire.Served)
	node.publish(gone.owner.deletion(announcement), wire.Served)
	node.expectUnserved(state, request)

	node.restartRecorded()
	kept.expectClone()
	_, err := node.relay.Publish(node.ctx, gone.announcement())
	node.check(err)
	node.awaitServed(state, request)
	node.stop()

	// Without its remnant, the first line would be about the other repository losing its refs.
	node.expectReplay("and 3 releases", `\A.* gone .* arrives`, "returns, held")
	for _, field := range []string{`"Remnants":[{`, `"Departures":[{`} {
		if !strings.Contains(node.recordedText(), field) {
			t.Errorf("the recording has no %s", field)
		}
	}
	node.expectCaught(`.*"Baseline":\{"Identifier":"gone".*\n`, "", onlyTheNodeDid)
}

func TestReplayOfAPullRequestWithAHome(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.HostPullRequests = true })
	upstream, author := node.newProject("tool"), node.newPerson()
	home := node.projectOf(author, "tool", upstream.WorkingCopy)
	home.repository.PullRequests = true
	home.url = node.site.CloneURL(home.repository)
	propose := func() *wire.Event {
		return author.sign(wire.KindPullRequest, "", upstream.tag(), nostr.Tag{"c", string(home.Resolve("HEAD"))}, nostr.Tag{"clone", home.url})
	}
	first := propose()
	home.push("main:" + string(nip34.PullRequestRef(first.ID)))
	node.publish(first, wire.Served)

	node.restartRecorded()
	node.publish(propose(), wire.Served) // its commit is there for the first one's sake
	node.stop()

	node.expectReplay("0 holds, 0 attempts and 1 release", `shows nostr/\w+=\w+ nostr/`)
}

func TestReplayOfAWhitelistQuotasAndBans(t *testing.T) {
	node := startNode(t)
	unrecorded, outcast := node.host("unrecorded"), node.host("outcast")
	second := node.projectOf(unrecorded.owner, "second", unrecorded.WorkingCopy)
	listed, unlisted := node.newProject("listed"), node.newProject("unlisted")
	entries := []policy.Entry{
		{Item: policy.AllowedRepository(nip34.Pattern{Identifier: "listed"})},
		{Item: policy.AllowedRepository(nip34.Pattern{Identifier: "second"})},
		{Item: policy.OwnerRepositories.Item(), Amount: 1},
		{Item: policy.BlockedNetwork(netip.MustParsePrefix("192.0.2.0/24"))},
	}
	ban := policy.Entry{Item: policy.BannedKey(outcast.repository.Owner), Reason: "a private matter"}

	node.restartRecorded(append(entries, ban)...)
	restricted := wire.Verdict{Prefix: wire.Restricted}
	node.publish(unlisted.announcement(), restricted)
	node.publish(second.announcement(), restricted)
	node.publish(outcast.announcement(), wire.Verdict{Prefix: wire.Blocked})
	listed.announceAndPush()
	node.restartRecorded(entries...)
	outcast.expectClone()
	node.restartRecorded(policy.Entry{Item: policy.InMode(policy.PausedMode), Reason: "a private matter"})
	node.publish(unlisted.announcement(), wire.Verdict{Prefix: wire.Failed})
	node.stop()

	node.expectReplay("2 holds, 0 attempts and 4 releases", "whitelist", "quota of 1", "has banned", "writes are paused")
	node.expectUnrecorded("a private matter", "192.0.2", `"settings"`)
	node.expectCaught(`"Hosted":0`, `"Hosted":1`, onlyTheNodeDid)
	node.expectCaught(`"Subject":"listed"`, `"Subject":"other"`, onlyTheNodeDid)
}

func TestReplayOfLiveBansAndPurges(t *testing.T) {
	node := startNode(t)
	project, doomed := node.host("project"), node.host("doomed")
	request := node.publish(project.pullRequest(project.Resolve("HEAD"), ""), wire.Served)
	unseen := node.publish(doomed.pullRequest(doomed.Resolve("HEAD"), ""), wire.Served)

	node.restartRecorded()
	project.shown()
	for _, key := range []wire.PubKey{request.Author, project.repository.Owner} {
		node.operate(admin.Ban, key.Npub())
		node.expectUnserved(request)
		node.operate(admin.Unban, key.Npub())
		node.awaitServed(request)
	}
	node.purgeNamed(unseen.ID.String())
	node.publish(unseen, wire.Verdict{Prefix: wire.Blocked})
	stale := doomed.announcement()
	node.purgeNamed(doomed.url)
	node.publish(stale, wire.Deleted)
	node.publish(doomed.state(), wire.Verdict{Prefix: wire.Restricted})
	node.stop()

	node.expectReplayInOrder("0 holds, 0 attempts and 4 releases", "has banned this event", "the operator purges", "maintains no repository")
	node.expectUnrecorded("a test", `"operator"`)
	node.expectCaught(`.*"Unserved".*\n`, "", onlyTheNodeDid)
	node.expectCaught(`.*"Amended".*\n`, "", onlyTheNodeDid)
}

func TestReplayOfRequestsToVanish(t *testing.T) {
	node := startNode(t)
	project, contributor, commenter := node.host("project"), node.newPerson(), node.newPerson()
	propose := func() *wire.Event {
		return contributor.sign(wire.KindPullRequest, "", project.tag(), nostr.Tag{"c", string(project.Resolve("HEAD"))})
	}
	node.publish(propose(), wire.Served)
	node.publish(project.issue(commenter, "soon gone"), wire.Served)

	node.restartRecorded()
	project.Commit()
	late := project.state()
	node.publish(project.state(), wire.Held)
	for _, each := range []person{commenter, contributor, project.owner} {
		node.publish(each.sign(wire.KindVanish, "", nostr.Tag{"relay", "ALL_RELAYS"}), wire.Served)
	}
	node.publish(late, wire.Deleted)
	node.stop()

	node.expectReplayInOrder("1 hold, 0 attempts and 0 releases", `(?s)request to vanish.* forgotten.*shows main=\w+\n.*request to vanish.* forgotten`)
}

func TestReplayOfAnImportedProtectedEvent(t *testing.T) {
	node := startNode(t, recorded)
	project := node.newProject("project")
	lines := []transfer.Source{{Name: "events", Open: func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(project.announcement(nostr.Tag{"-"}).JSON)), nil
	}}}
	_, err := transfer.Import(node.ctx, node.operatorSocket(), lines, "", func(transfer.News) {})
	node.check(err)
	project.pushState()
	node.stop()

	node.expectReplay("2 holds, .* and 2 releases")
	node.expectCaught(`,"Imported":true`, "", onlyTheNodeDid)
}

func TestReplayOfAFetchThatIsRedirected(t *testing.T) {
	node := startNode(t, hunting, recorded)
	project := node.newProject("tool")
	target := gittest.NewHost(t, "127.0.0.3").Store("tool", project.WorkingCopy)
	moved := answering(t, "127.0.0.2", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, target+"/info/refs?"+r.URL.RawQuery, http.StatusFound)
	})
	node.publish(project.announcement(nostr.Tag{"clone", moved}), wire.Held)
	node.awaitServed(node.publish(project.state(), wire.Held))
	node.stop()

	node.expectReplay("2 releases, with 2 fetches")
	node.expectCaught(`"MovedTo":"[^"]+"`, `"MovedTo":""`, `the node asked "http://127.0.0.3`)
}

func TestReplayNotesAPullRequestThatAnUnrecordedRepositoryKeeps(t *testing.T) {
	node := startNode(t)
	project, other := node.newProject("project"), node.host("other")
	announcement := node.publish(project.announcement(), wire.Held)
	state := project.pushState()
	request := node.newPerson().sign(wire.KindPullRequest, "", project.tag(), other.tag(), nostr.Tag{"c", string(other.Resolve("HEAD"))})
	node.publish(request, wire.Served)

	node.restartRecorded()
	project.shown()
	node.publish(project.owner.deletion(announcement), wire.Served)
	node.expectServed(request)
	_, err := node.relay.Publish(node.ctx, project.announcement())
	node.check(err)
	node.awaitServed(state)
	node.stop()

	node.expectReplayInOrder("a pull request stayed for a repository that is not recorded, so project is not compared")
}
