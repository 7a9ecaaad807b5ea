package transfer_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/transfer"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func (story *story) pullRequest(repository nip34.Repository, commit nip34.ObjectID) *wire.Event {
	return story.sign("carol", wire.KindPullRequest, about(repository), nostr.Tag{"c", string(commit)})
}

func TestAnExportAndTheGitFolderMoveANode(t *testing.T) {
	t.Parallel()
	// On a host of its own, no other socket takes the port between the two nodes.
	old := serving(t, func(settings *config.Config) { settings.BindAddress = "127.4.0.1:0" })
	work := gittest.Generate(t, 100)
	work.Commit()
	home := old.server.Site()
	story := newStory(t, home)
	var repositories []nip34.Repository
	push := func(repository nip34.Repository, refspec string, events ...*wire.Event) {
		_, err := old.tryImport(lines(events...), "")
		must(t, err)
		work.Git("push", "--force", home.CloneURL(repository), refspec)
	}
	for _, identifier := range []nip34.Identifier{"My/Project", nip34.Identifier(strings.Repeat("Long", 50))} {
		repository := story.repository("alice", identifier)
		repositories = append(repositories, repository)
		announcement := story.announce("alice", identifier, nostr.Tag{"maintainers", story.key("bob").String()})
		push(repository, "refs/*:refs/*", announcement, story.state("alice", identifier, work.Refs()))
		work.Git("switch", "--detach")
		request := story.pullRequest(repository, work.Commit())
		push(repository, "HEAD:"+string(nip34.PullRequestRef(request.ID)), request, story.sign("dave", kindComment, to(request)))
		work.Switch("main")
		old.expectImport(lines(story.sign("dave", kindComment, to(request))), "", transfer.Summary{Served: 1})
	}
	// A co-maintainer displaces a tip, which stays as a fork.
	shared := story.repository("bob", "My/Project")
	work.Git("reset", "--hard", "HEAD~1")
	work.Commit()
	push(shared, "main", story.announce("bob", "My/Project", nostr.Tag{"maintainers", story.key("alice").String()}),
		story.state("bob", "My/Project", work.Refs()))

	events, shown := old.export(transfer.Selection{}), map[nip34.Repository]nip34.Refs{}
	for _, repository := range append(repositories, shared) {
		shown[repository] = gittest.LsRemote(t, home.CloneURL(repository))
	}
	if names := fmt.Sprint(shown[repositories[0]].Names()); !strings.Contains(names, "refs/forks/") || !strings.Contains(names, "refs/nostr/") {
		t.Fatalf("the old node shows only %s", names)
	}
	must(t, old.server.Close())

	fresh := serving(t, func(settings *config.Config) { settings.BindAddress = home.Host })
	count := int64(strings.Count(events, "\n"))
	fresh.expectImport(events, old.settings.GitDir(), transfer.Summary{Served: count, Repositories: 2})
	if again := fresh.expectImport(events, old.settings.GitDir(), transfer.Summary{Duplicate: count, Repositories: 2}); again != 0 {
		t.Errorf("adopted %d bytes again", again)
	}
	if got := fresh.export(transfer.Selection{}); got != events {
		t.Errorf("got\n%swant\n%s", got, events)
	}
	for repository, want := range shown {
		if got := gittest.LsRemote(t, home.CloneURL(repository)); !got.Equal(want) {
			t.Errorf("%s shows\n%v, want\n%v", repository, got, want)
		}
		gittest.Clone(t, home.CloneURL(repository), "--mirror").Fsck()
	}
}

// place makes a bare repository with loose objects, as a few pushes leave one.
func place(t *testing.T, work *gittest.WorkingCopy, path ...string) string {
	t.Helper()
	folder := filepath.Join(path...)
	gittest.Git(t, work.Dir, "init", "--bare", folder)
	work.Git("push", folder, "main")
	return folder
}

// freeze makes a folder read-only and, if it can, another user's. It returns a function that describes it.
func freeze(t *testing.T, root string) (describe func() string) {
	walk := func(visit func(path string, info fs.FileInfo) error) {
		must(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
			must(t, err)
			return visit(path, info)
		}))
	}
	walk(func(path string, _ fs.FileInfo) error {
		_ = os.Chown(path, 10001, 10001) // only root may
		return os.Chmod(path, 0o555)
	})
	t.Cleanup(func() { walk(func(path string, _ fs.FileInfo) error { return os.Chmod(path, 0o755) }) })
	return func() (description string) {
		walk(func(path string, info fs.FileInfo) error {
			description += fmt.Sprintln(path, info.Size(), info.ModTime())
			return nil
		})
		return description
	}
}

func TestAnotherServersFolderIsAdoptedAndLeftAsItWas(t *testing.T) {
	t.Parallel()
	root, work, story, node := t.TempDir(), gittest.New(t), newStory(t, site), offline(t)
	npub, ran := story.key("alice").Npub(), filepath.Join(t.TempDir(), "ran")
	write := func(content string, path ...string) {
		must(t, os.WriteFile(filepath.Join(path...), []byte(content), 0o700))
	}
	work.Commit()
	var events []*wire.Event
	for _, identifier := range []nip34.Identifier{"Loose One", "borrows", "view"} {
		events = append(events, story.announce("alice", identifier), story.state("alice", identifier, work.Refs()))
		folder := place(t, work, root, npub, string(identifier)+".git")
		write("#!/bin/sh\ntouch "+ran+"\n", folder, "hook")
		write("[uploadpack]\npackObjectsHook = ./hook\n[core]\nalternateRefsCommand = ./hook\nfsmonitor = ./hook\n[broken", folder, "config")
		if alternate := map[nip34.Identifier]string{
			"borrows": "../../Loose One.git/objects", "view": filepath.Join(root, "gone/.grasp/families/sha1/view.git/objects"),
		}[identifier]; alternate != "" {
			must(t, os.RemoveAll(filepath.Join(folder, "objects")))
			must(t, os.MkdirAll(filepath.Join(folder, "objects", "info"), 0o700))
			write(alternate+"\n", folder, "objects", "info", "alternates")
		}
	}
	// No ref of the view shows these.
	events = append(events, story.pullRequest(story.repository("alice", "view"), work.Commit()))
	place(t, work, root, ".grasp/families/sha1/view.git")
	events = append(events, story.pullRequest(story.repository("alice", "borrows"), work.Commit()))
	place(t, work, root, "prs", story.key("carol").String(), "borrows.git")
	events = append(events, story.sign("dave", kindComment, to(events[len(events)-1])))
	describe := freeze(t, root)
	before := describe()

	node.expectImport(lines(events...), root, transfer.Summary{Served: int64(len(events)), Repositories: 3})
	if _, err := os.Stat(ran); err == nil || describe() != before {
		t.Error("the folder was run or changed")
	}
}

func TestObjectsAloneMayComeBeforeOrAfterTheirEvents(t *testing.T) {
	t.Parallel()
	root, work, node := t.TempDir(), gittest.New(t), serving(t)
	story := newStory(t, node.server.Site())
	work.Commit()
	project := func(identifier nip34.Identifier) string {
		place(t, work, root, story.key("alice").Npub(), string(identifier)+".git")
		return lines(story.announce("alice", identifier), story.state("alice", identifier, work.Refs()))
	}
	early, late := project("early"), project("late")
	node.expectImport(early, "", transfer.Summary{Held: 2})
	node.expectImport("", root, transfer.Summary{Repositories: 2, Unannounced: 1, Released: 2})
	unannounced := story.site.CloneURL(story.repository("alice", "late"))
	if _, err := work.Try("ls-remote", unannounced); err == nil {
		t.Error("a repository answers before it is announced")
	}
	node.expectImport(late, "", transfer.Summary{Served: 2})
	gittest.Clone(t, unannounced).Fsck()
}

func TestMorePullRequestsThanPurgatoryHolds(t *testing.T) {
	t.Parallel()
	root, work, story := t.TempDir(), gittest.New(t), newStory(t, site)
	work.Commit()
	place(t, work, root, story.key("alice").Npub(), "project.git")
	events := []*wire.Event{story.announce("alice", "project"), story.state("alice", "project", work.Refs())}
	commit := work.Commit()
	place(t, work, root, "prs", story.key("carol").String(), "project.git")
	for range limits.HeldPullRequests + 50 {
		events = append(events, story.pullRequest(story.repository("alice", "project"), commit))
	}
	offline(t).expectImport(lines(events...), root, transfer.Summary{Served: int64(len(events)), Repositories: 1})
}

func TestAPullRequestForARepositoryElsewhereKeepsItsHome(t *testing.T) {
	t.Parallel()
	root, work := t.TempDir(), gittest.New(t)
	node := serving(t, func(settings *config.Config) { settings.Node.HostPullRequests = true })
	story := newStory(t, node.server.Site())
	commit := work.Commit()
	place(t, work, root, "prs", story.key("carol").String(), "project.git")
	home := story.site.CloneURL(nip34.Repository{Owner: story.key("carol"), Identifier: "project", PullRequests: true})
	request := story.sign("carol", wire.KindPullRequest,
		about(story.repository("alice", "project")), nostr.Tag{"c", string(commit)}, nostr.Tag{"clone", home})
	node.expectImport(lines(request), root, transfer.Summary{Served: 1})
	if shown := gittest.LsRemote(t, home); shown.Tips[nip34.PullRequestRef(request.ID)] != commit {
		t.Errorf("the home shows %v", shown)
	}
}

func TestABadFolderIsNamed(t *testing.T) {
	t.Parallel()
	data, work, story, node := t.TempDir(), gittest.New(t), newStory(t, site), offline(t)
	work.Commit()
	npub := story.key("alice").Npub()
	place(t, work, data, "git", npub, "sound.git")
	must(t, os.RemoveAll(filepath.Join(place(t, work, data, "git", npub, "gutted.git"), "objects")))
	for folder, want := range map[string]string{data: "one level down", t.TempDir(): "has no <npub>", filepath.Join(data, "x"): "no such file"} {
		if _, err := node.tryImport("", folder); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	text := lines(story.announce("alice", "sound"), story.state("alice", "sound", work.Refs()))
	node.expectImport(text, filepath.Join(data, "git"), transfer.Summary{Served: 2, Repositories: 2, Unannounced: 1, Troubled: 1})
	if !strings.Contains(node.troubles[0], "gutted.git") {
		t.Errorf("got %v", node.troubles)
	}
}
