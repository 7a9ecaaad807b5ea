package e2e

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestAPullRequestIsHostedForARepositoryThatIsNot(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.HostPullRequests = true })
	upstream, author := node.newProject("a tool"), node.newPerson()
	home := node.projectOf(author, "a tool", upstream.WorkingCopy)
	home.repository.PullRequests = true
	home.url = node.site.CloneURL(home.repository)
	expectOnDisk := func(want bool) {
		t.Helper()
		_, err := os.Stat(filepath.Join(node.settings.DataDir, "git", "prs", author.secret.Public().Npub()))
		if got := !errors.Is(err, fs.ErrNotExist); got != want {
			t.Fatalf("the home is on disk: %t, want %t", got, want)
		}
	}
	expectTip := func(project *project, event *wire.Event, want nip34.ObjectID) {
		t.Helper()
		if got := project.shown().Tips[nip34.PullRequestRef(event.ID)]; got != want {
			t.Fatalf("%s shows the pull request at %q, want %q", project.url, got, want)
		}
	}
	propose := func(kind wire.Kind) (*wire.Event, nip34.ObjectID) {
		commit := home.Commit()
		return author.sign(kind, "", upstream.tag(), nostr.Tag{"c", string(commit)}, nostr.Tag{"clone", home.url}), commit
	}

	gittest.Clone(t, home.url)
	if status, _ := node.get(home.url); status != http.StatusOK {
		t.Fatalf("the page of an unused home has status %d", status)
	}
	home.expectRefusal("main", "takes only refs/nostr")
	expectOnDisk(false)

	state := upstream.state()
	base := upstream.Resolve("HEAD")
	request, first := propose(wire.KindPullRequest)
	home.push("main:" + string(nip34.PullRequestRef(request.ID)))
	node.publish(request, wire.Served)
	update, second := propose(wire.KindPullRequest + 1)
	node.publish(update, wire.Held)
	home.push("main:" + string(nip34.PullRequestRef(update.ID)))
	const kindComment = 1111
	node.expectServed(update, node.publish(node.newPerson().sign(kindComment, "", nostr.Tag{"E", request.ID.String()}), wire.Served))
	reader := gittest.New(t)
	reader.Git("fetch", home.url, string(nip34.PullRequestRef(update.ID)))
	reader.Fsck()

	node.stop()
	node.settings.Node.HostPullRequests = false
	node.start()
	if status, _ := node.get(home.url + "/info/refs?service=git-upload-pack"); status != http.StatusNotFound {
		t.Fatalf("with hosting off, a home has status %d", status)
	}
	node.publish(upstream.announcement(), wire.Held)
	node.publish(state, wire.Held)
	upstream.push(string(base) + ":refs/heads/main")
	expectTip(upstream, request, first)
	node.stop()
	node.settings.Node.HostPullRequests = true
	node.start()
	expectTip(home, update, second)

	node.publish(author.sign(wire.KindDeletion, "", nostr.Tag{"e", update.ID.String()}), wire.Served)
	expectTip(home, update, "")
	expectTip(upstream, update, "")
	expectTip(home, request, first)
	node.publish(author.sign(wire.KindDeletion, "", nostr.Tag{"e", request.ID.String()}), wire.Served)
	expectTip(home, request, "")
	expectOnDisk(false)
}
