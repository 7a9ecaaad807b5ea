package federation

import (
	"crypto/rand"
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

func (person *person) sign(kind wire.Kind, tags ...nostr.Tag) *wire.Event {
	person.stamp++
	return person.signAt(person.stamp, kind, tags...)
}

func (person *person) signAt(stamp wire.Timestamp, kind wire.Kind, tags ...nostr.Tag) *wire.Event {
	event, err := person.secret.Sign(wire.Draft{Kind: kind, CreatedAt: stamp, Tags: tags, Content: rand.Text()})
	person.scene.check(err)
	return event
}

// comment names only its thread, so that it is found only by following that.
func (person *person) comment(root *wire.Event) *wire.Event {
	return person.sign(kindComment, nostr.Tag{"E", root.ID.String()}, nostr.Tag{"e", root.ID.String()})
}

// project is a working copy, and its owner's repository.
type project struct {
	*gittest.WorkingCopy
	owner      *person
	repository nip34.Repository
}

// newProject has one commit, and is not yet announced.
func (scene *scene) newProject(identifier nip34.Identifier) *project {
	work := gittest.New(scene)
	work.Commit()
	return scene.newPerson().projectOf(work, identifier)
}

func (person *person) projectOf(work *gittest.WorkingCopy, identifier nip34.Identifier) *project {
	return &project{work, person, nip34.Repository{Owner: person.secret.Public(), Identifier: identifier}}
}

// nodes are those that an announcement names.
type nodes []*node

// host returns a project that has been announced, with these other relays, and pushed.
func (node *node) host(identifier nip34.Identifier, relays ...nip34.RelayURL) *project {
	node.Helper()
	return nodes{node}.host(identifier, relays...)
}

// host announces a project on each of the nodes, and pushes to the first only.
func (nodes nodes) host(identifier nip34.Identifier, relays ...nip34.RelayURL) *project {
	first := nodes[0]
	first.Helper()
	project := first.newProject(identifier)
	announcement := project.announcement(nodes, relays...)
	for _, each := range nodes {
		each.publish(announcement)
	}
	project.push(first)
	return project
}

func (project *project) announcement(nodes nodes, others ...nip34.RelayURL) *wire.Event {
	clones, relays := nostr.Tag{"clone"}, nostr.Tag{"relays"}
	for _, each := range nodes {
		clones, relays = append(clones, each.site.CloneURL(project.repository)), append(relays, each.site.RelayURL())
	}
	for _, other := range others {
		relays = append(relays, string(other))
	}
	return project.owner.sign(wire.KindAnnouncement, project.d(), clones, relays)
}

func (project *project) d() nostr.Tag { return nostr.Tag{"d", string(project.repository.Identifier)} }

func (project *project) a() nostr.Tag { return nostr.Tag{"a", project.repository.Address().String()} }

func (project *project) state(tip nip34.ObjectID) *wire.Event {
	return project.owner.sign(wire.KindState, project.d(), nostr.Tag{"HEAD", "ref: refs/heads/main"}, nostr.Tag{"refs/heads/main", string(tip)})
}

func (project *project) push(to *node) *wire.Event {
	to.Helper()
	state := project.state(project.Resolve("main"))
	to.publish(state)
	project.Git("push", "--quiet", to.site.CloneURL(project.repository), "main")
	return state
}

func (project *project) issue() *wire.Event { return project.owner.sign(kindIssue, project.a()) }

// threads are issues with a comment each.
func (project *project) threads(count int) (events []*wire.Event) {
	for range count {
		issue := project.issue()
		events = append(events, issue, project.owner.comment(issue))
	}
	return events
}

// awaitClone waits for the node to give out a sound copy of the working copy.
func (node *node) awaitClone(project *project) {
	node.Helper()
	url, tip := node.site.CloneURL(project.repository), project.Resolve("main")
	node.eventually("the push reaches "+node.site.Host, func() bool {
		states, err := node.client.Query(node.ctx, wire.Filter{
			Kinds: wire.SetOf(wire.KindState), Authors: wire.SetOf(project.repository.Owner),
		})
		node.check(err)
		return len(states) == 1 && states[0].Value("refs/heads/main") == string(tip)
	})
	clone := gittest.Clone(node, url)
	if clone.Fsck(); clone.Resolve("HEAD") != tip {
		node.Fatalf("the clone of %s is at %s, want %s", url, clone.Resolve("HEAD"), tip)
	}
}
