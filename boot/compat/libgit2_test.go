package compat

import (
	"crypto/rand"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// python is the one for which Debian installs pygit2.
const python = "/usr/bin/python3"

// libgit2 is the client that ngit is built on, working on one announced project.
type libgit2 struct {
	*node
	project *project
	script  string
}

func startLibgit2(t *testing.T) libgit2 {
	t.Parallel()
	node := newNode(t)
	if _, stderr, err := node.try(python, "-c", "import pygit2"); err != nil {
		t.Skipf("libgit2 is not tried: install python3-pygit2, as .ci/run does (%s: %v %s)", python, err, stderr)
	}
	script, err := filepath.Abs("testdata/libgit2.py")
	node.check(err)
	node.start("--domain", domain)
	client := libgit2{node, node.newProject("tool"), script}
	client.project.announce()
	return client
}

func (client libgit2) do(verb, folder string, refspecs ...string) string {
	client.Helper()
	return client.run(python, append([]string{client.script, verb, folder, client.project.url()}, refspecs...)...)
}

// push returns what the node had to say.
func (client libgit2) push(refspecs ...string) string {
	client.Helper()
	return client.do("push", client.project.Dir, refspecs...)
}

func (client libgit2) expectShown(want nip34.Refs) {
	client.Helper()
	if got := gittest.LsRemote(client, client.project.url()); !got.Equal(want) {
		client.Fatalf("the node shows %v, want %v", got, want)
	}
}

// expectClone wants a sound copy of the working copy, and of the tags among the revisions.
func (client libgit2) expectClone(revisions ...string) {
	client.Helper()
	client.expectShown(client.project.Refs())
	clone := client.TempDir()
	client.do("clone", clone)
	gittest.Fsck(client, clone)
	for _, revision := range append(revisions, "HEAD") {
		if got, want := gittest.Git(client, clone, "rev-parse", revision), client.project.Git("rev-parse", revision); got != want {
			client.Fatalf("the clone has %s at %s, want %s", revision, got, want)
		}
	}
}

func TestLibgit2PushesForcesAndDeletes(t *testing.T) {
	client := startLibgit2(t)
	project := client.project
	client.do("clone", t.TempDir()) // while it is empty

	project.Commit()
	project.Tag("v1")
	project.Branch("topic")
	project.Commit()
	project.Switch("main")
	project.sign()
	if said := client.push("refs/heads/main", "refs/tags/v1"); !strings.Contains(said, "refs/heads/topic") {
		t.Fatalf("part of a state was pushed, and the node said %q", said)
	}
	client.push("refs/heads/topic")
	client.expectClone("v1")
	client.expectClone("v1") // from the cache

	project.Git("reset", "--quiet", "--hard", "HEAD~")
	project.Commit()
	project.sign()
	client.push("+refs/heads/main")
	client.expectClone()

	// A state that only deletes needs no objects, so the branch has gone before its push.
	project.Git("branch", "--delete", "--force", "topic")
	project.sign()
	client.push(":refs/heads/topic")
	client.expectShown(project.Refs())

	project.Git("tag", "--delete", "v1")
	project.Commit()
	project.sign()
	client.push("refs/heads/main", ":refs/tags/v1")
	client.expectClone()
}

func TestLibgit2FailsWithTheReasonForARefusal(t *testing.T) {
	client := startLibgit2(t)
	project := client.project
	project.push()
	signed := project.Refs()
	project.Commit()
	project.Branch("large")
	// The refusal is ready long before the client has sent this.
	noise := make([]byte, 8<<20)
	_, _ = rand.Read(noise) // it never fails
	project.CommitFile("noise", noise)

	for refspec, reason := range map[string]string{
		"refs/heads/main":                "no signed state agrees with this push",
		":refs/heads/main":               "it sets refs/heads/main to nothing",
		"refs/heads/large":               "has no such ref",
		"refs/heads/main:refs/notes/any": "refs/notes/any cannot be pushed",
	} {
		_, stderr, err := client.try(python, client.script, "push", project.Dir, project.url(), refspec)
		if err == nil || !strings.HasPrefix(stderr, "fatal: ") || !strings.Contains(stderr, reason) {
			t.Errorf("pushing %s: want a fatal error with %q, got %v: %s", refspec, reason, err, stderr)
		}
	}
	client.expectShown(signed)
}

func TestLibgit2FetchesByObjectID(t *testing.T) {
	client := startLibgit2(t)
	project := client.project
	ancestor := project.Resolve("HEAD")
	displaced := project.Commit()
	project.push()
	project.Git("reset", "--quiet", "--hard", "HEAD~")
	tip := project.Commit()
	project.push()
	proposed := project.Commit()
	client.push("refs/heads/main:" + string(nip34.PullRequestRef(wire.ID{1})))

	for _, id := range []nip34.ObjectID{tip, ancestor, displaced, proposed} {
		empty := gittest.New(t)
		client.do("fetch", empty.Dir, string(id))
		empty.Git("rev-list", "--objects", "--quiet", string(id))
	}
}
