package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestRepositoryArrivesWithNoPush(t *testing.T) {
	node, host := startNode(t, hunting), gittest.NewHost(t, "127.0.0.2")
	project := node.projectOf(node.newPerson(), "history", gittest.Generate(t, 1000))
	source := host.Store("history", project.WorkingCopy)
	checked := make(chan struct{})
	host.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		select {
		case <-checked:
		case <-r.Context().Done():
		}
		return false
	})
	subscriber := node.connect()
	subscriber.follow("owner", wire.Filter{Authors: wire.SetOf(project.repository.Owner)})

	announcement := node.publish(project.announcement(nostr.Tag{"clone", source}), wire.Held)
	state := node.publish(project.state(), wire.Held)
	node.expectUnserved(announcement, state)
	project.expectShown(nip34.Refs{})
	close(checked)

	subscriber.expectNext("owner", announcement, state)
	project.expectClone()
	objects := func(work *gittest.WorkingCopy) int {
		return strings.Count(work.Git("rev-list", "--objects", "--all"), "\n") + 1
	}
	if got, want := objects(gittest.Clone(t, project.url)), objects(project.WorkingCopy); got != want || got < 4000 {
		t.Fatalf("the clone has %d objects of %d", got, want)
	}
}

func TestHalvesComeFromTwoServersPastABrokenOne(t *testing.T) {
	node := startNode(t, hunting)
	project := node.newProject("halves")
	project.Branch("side")
	project.Commit()
	project.Switch("main")
	project.Commit()
	broken := gittest.NewHost(t, "127.0.0.2")
	broken.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusInternalServerError)
		return true
	})
	sources := nostr.Tag{
		"clone", broken.URL("halves"),
		gittest.NewHost(t, "127.0.0.3").Store("halves", project.WorkingCopy, "main"),
		gittest.NewHost(t, "127.0.0.4").Store("halves", project.WorkingCopy, "side"),
	}
	node.awaitServed(node.publish(project.announcement(sources), wire.Held), node.publish(project.state(), wire.Held))
	project.expectClone()
	if len(broken.Attempts()) == 0 {
		t.Fatal("the broken server was never in the way")
	}
}

func TestPullRequestIsFetchedFromItsOwnSource(t *testing.T) {
	node := startNode(t, hunting)
	project := node.host("project")
	commit := project.Commit()
	request := project.pullRequest(commit, gittest.NewHost(t, "127.0.0.2").Store("fork", project.WorkingCopy))
	node.awaitServed(node.publish(request, wire.Held))
	if got := project.shown().Tips[nip34.PullRequestRef(request.ID)]; got != commit {
		t.Fatalf("its ref is at %q", got)
	}
}

func TestAnnouncementWhoseDataNeverComesExpiresAndCanBeRevived(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.Expiry = briefExpiry })
	project := node.newProject("late")
	announcement := node.publish(project.announcement(), wire.Held)
	node.eventually("the repository goes", func() bool {
		status, _ := node.get(project.url)
		return status == http.StatusNotFound
	})
	node.stop()
	node.settings.Node.Expiry = time.Hour
	node.start()
	node.expectServed(announcement, project.pushState())
	project.expectClone()
}
