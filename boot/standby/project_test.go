package standby

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const (
	kindComment = 1111
	kindIssue   = 1621
)

// person signs events, each a second after the one before.
type person struct {
	scene  *scene
	secret wire.Secret
	stamp  wire.Timestamp
}

func (scene *scene) newPerson() *person {
	secret, err := wire.NewSecret()
	scene.check(err)
	return &person{scene: scene, secret: secret, stamp: wire.TimestampOf(time.Now().Add(-24 * time.Hour))}
}

func (person *person) npub() string { return person.secret.Public().Npub() }

func (person *person) sign(kind wire.Kind, tags ...nostr.Tag) *wire.Event {
	person.stamp++
	event, err := person.secret.Sign(wire.Draft{Kind: kind, CreatedAt: person.stamp, Tags: tags, Content: rand.Text()})
	person.scene.check(err)
	return event
}

func (person *person) issue(project *project) *wire.Event { return person.sign(kindIssue, project.a()) }

func (person *person) comment(root *wire.Event) *wire.Event {
	return person.sign(kindComment, nostr.Tag{"E", root.ID.String()}, nostr.Tag{"e", root.ID.String()})
}

func (person *person) deletion(of *wire.Event) *wire.Event {
	return person.sign(wire.KindDeletion, nostr.Tag{"e", of.ID.String()})
}

// propose pushes a pull request of one new commit.
func (person *person) propose(project *project, to *node) *wire.Event {
	to.Helper()
	work := gittest.Clone(to, to.url(project))
	request := person.sign(wire.KindPullRequest, project.a(), nostr.Tag{"c", string(work.Commit())})
	to.publish(request)
	work.Git("push", "--quiet", "origin", "HEAD:"+string(nip34.PullRequestRef(request.ID)))
	return request
}

// project is a working copy, and its owner's repository.
type project struct {
	*gittest.WorkingCopy
	owner      *person
	repository nip34.Repository
	// announcement and state are the last that were signed.
	announcement, state *wire.Event
}

// host announces a project of one commit, which names only this node, and pushes it.
func (node *node) host(identifier nip34.Identifier) *project {
	node.Helper()
	work := gittest.New(node)
	work.Commit()
	return node.hostCopy(identifier, work)
}

func (node *node) hostCopy(identifier nip34.Identifier, work *gittest.WorkingCopy) *project {
	node.Helper()
	owner := node.newPerson()
	project := &project{WorkingCopy: work, owner: owner, repository: nip34.Repository{Owner: owner.secret.Public(), Identifier: identifier}}
	node.publish(project.announce(node))
	project.push(node)
	return project
}

func (project *project) d() nostr.Tag { return nostr.Tag{"d", string(project.repository.Identifier)} }

func (project *project) a() nostr.Tag { return nostr.Tag{"a", project.repository.Address().String()} }

func (project *project) announce(at *node) *wire.Event {
	project.announcement = project.owner.sign(wire.KindAnnouncement,
		project.d(), nostr.Tag{"clone", at.url(project)}, nostr.Tag{"relays", "ws://" + at.domain.address})
	return project.announcement
}

// push signs every branch and tag, and pushes them.
func (project *project) push(to *node) *wire.Event {
	to.Helper()
	refs, tags := project.Refs(), []nostr.Tag{project.d(), {"HEAD", "ref: refs/heads/main"}}
	for _, name := range refs.Names() {
		if name.Branch() || strings.HasPrefix(string(name), "refs/tags/") {
			tags = append(tags, nostr.Tag{string(name), string(refs.Tips[name])})
		}
	}
	project.state = project.owner.sign(wire.KindState, tags...)
	to.publish(project.state)
	project.Git("push", "--quiet", "--force", "--tags", to.url(project), "refs/heads/*:refs/heads/*")
	return project.state
}

// elsewhere is the same owner's second working copy.
func (project *project) elsewhere(from *node) *project {
	other := *project
	other.WorkingCopy = gittest.Clone(from, from.url(project))
	return &other
}
