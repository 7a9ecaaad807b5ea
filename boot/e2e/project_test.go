package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// person signs events, each a second after the one before.
type person struct {
	t      *testing.T
	secret wire.Secret
	stamp  *wire.Timestamp
}

func (node *node) newPerson() person {
	secret, err := wire.NewSecret()
	node.check(err)
	return person{t: node.t, secret: secret, stamp: new(wire.TimestampOf(time.Now().Add(-24 * time.Hour)))}
}

func (person person) sign(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	person.t.Helper()
	*person.stamp++
	event, err := person.secret.Sign(wire.Draft{Kind: kind, CreatedAt: *person.stamp, Tags: tags, Content: content})
	if err != nil {
		person.t.Fatal(err)
	}
	return event
}

// project is a working copy, and one person's repository for it on a node.
type project struct {
	*gittest.WorkingCopy
	node       *node
	owner      person
	repository nip34.Repository
	url        string
}

func (node *node) projectOf(owner person, identifier nip34.Identifier, work *gittest.WorkingCopy) *project {
	repository := nip34.Repository{Owner: owner.secret.Public(), Identifier: identifier}
	return &project{WorkingCopy: work, node: node, owner: owner, repository: repository, url: node.site.CloneURL(repository)}
}

// newProject has one commit, and is not yet announced.
func (node *node) newProject(identifier nip34.Identifier) *project {
	work := gittest.New(node.t)
	work.Commit()
	return node.projectOf(node.newPerson(), identifier, work)
}

// host returns a project that has been announced and pushed.
func (node *node) host(identifier nip34.Identifier, tags ...nostr.Tag) *project {
	node.t.Helper()
	project := node.newProject(identifier)
	project.announceAndPush(tags...)
	return project
}

func (project *project) announceAndPush(tags ...nostr.Tag) {
	project.node.t.Helper()
	project.node.publish(project.announcement(tags...), wire.Held)
	project.pushState()
}

func (project *project) announcement(tags ...nostr.Tag) *wire.Event {
	return project.owner.sign(wire.KindAnnouncement, "", append(nostr.Tags{
		{"d", string(project.repository.Identifier)}, {"clone", project.url}, {"relays", project.node.site.RelayURL()},
	}, tags...)...)
}

func (project *project) state() *wire.Event {
	refs := project.Refs()
	tags := nostr.Tags{{"d", string(project.repository.Identifier)}, {"HEAD", "ref: " + string(refs.Head)}}
	for _, name := range refs.Names() {
		tags = append(tags, nostr.Tag{string(name), string(refs.Tips[name])})
	}
	return project.owner.sign(wire.KindState, "", tags...)
}

func (project *project) tag() nostr.Tag { return nostr.Tag{"a", project.repository.Address().String()} }

const kindIssue = 1621

func (project *project) issue(author person, content string, tags ...nostr.Tag) *wire.Event {
	return author.sign(kindIssue, content, append(tags, project.tag())...)
}

func (project *project) pullRequest(commit nip34.ObjectID, source string) *wire.Event {
	return project.node.newPerson().sign(wire.KindPullRequest, "", project.tag(), nostr.Tag{"c", string(commit)}, nostr.Tag{"clone", source})
}

func (project *project) push(refspecs ...string) {
	project.node.t.Helper()
	project.Git(append([]string{"push", "--force", project.url}, refspecs...)...)
}

// pushState publishes a state that needs new objects, and pushes all of it.
func (project *project) pushState() *wire.Event {
	project.node.t.Helper()
	state := project.node.publish(project.state(), wire.Held)
	project.push("--prune", "refs/heads/*:refs/heads/*", "refs/tags/*:refs/tags/*")
	return state
}

func (project *project) expectRefusal(refspec, reason string) {
	project.node.t.Helper()
	_, err := project.Try("push", "--force", project.url, refspec)
	if err == nil {
		project.node.t.Fatalf("the push of %s succeeded", refspec)
	}
	// The first line only repeats the command.
	if _, said, _ := strings.Cut(err.Error(), "\n"); !strings.Contains(said, reason) {
		project.node.t.Fatalf("git did not print %q: %v", reason, err)
	}
}

func (project *project) shown() nip34.Refs { return gittest.LsRemote(project.node.t, project.url) }

func (project *project) expectShown(want nip34.Refs) {
	project.node.t.Helper()
	if got := project.shown(); !got.Equal(want) {
		project.node.t.Fatalf("the node shows %v, want %v", got, want)
	}
}

// expectClone wants the node to give out a sound copy of the working copy.
func (project *project) expectClone() {
	project.node.t.Helper()
	project.expectShown(project.Refs())
	clone := gittest.Clone(project.node.t, project.url)
	clone.Fsck()
	if got, want := clone.Resolve("HEAD"), project.Resolve("HEAD"); got != want {
		project.node.t.Fatalf("the clone is at %s, want %s", got, want)
	}
}
