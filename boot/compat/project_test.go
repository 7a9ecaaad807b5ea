package compat

import (
	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// domain is every node's. A node never dials itself, so no name is looked up.
const domain = "node.example"

// person has a key that is thrown away, and signs each event a second after the one before.
type person struct {
	node   *node
	secret wire.Secret
	stamp  *wire.Timestamp
}

func (node *node) newPerson() person {
	secret, err := wire.NewSecret()
	node.check(err)
	return person{node: node, secret: secret, stamp: new(wire.Timestamp(1_700_000_000))}
}

func (person person) npub() string { return person.secret.Public().Npub() }

func (person person) publish(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	person.node.Helper()
	*person.stamp++
	event, err := person.secret.Sign(wire.Draft{Kind: kind, CreatedAt: *person.stamp, Tags: tags, Content: content})
	person.node.check(err)
	return person.node.publish(event)
}

// project is a working copy, and one person's repository for it.
type project struct {
	*gittest.WorkingCopy
	owner      person
	repository nip34.Repository
}

func (person person) projectOf(identifier nip34.Identifier, work *gittest.WorkingCopy) *project {
	return &project{work, person, nip34.Repository{Owner: person.secret.Public(), Identifier: identifier}}
}

// newProject has one commit, and is not yet announced.
func (node *node) newProject(identifier nip34.Identifier) *project {
	work := gittest.New(node)
	work.CommitFile("README.md", []byte("# "+identifier+"\n"))
	return node.newPerson().projectOf(identifier, work)
}

func (project *project) url() string {
	return project.owner.node.running.URL + project.repository.Path()
}

func (project *project) d() nostr.Tag { return nostr.Tag{"d", string(project.repository.Identifier)} }

func (project *project) a() nostr.Tag { return nostr.Tag{"a", project.repository.Address().String()} }

func (project *project) announce(tags ...nostr.Tag) *wire.Event {
	project.owner.node.Helper()
	return project.owner.publish(wire.KindAnnouncement, "", append(tags,
		project.d(), nostr.Tag{"clone", "https://" + domain + project.repository.Path()}, nostr.Tag{"relays", "wss://" + domain})...)
}

// sign publishes a state of every branch and tag.
func (project *project) sign() *wire.Event {
	project.owner.node.Helper()
	refs := project.Refs()
	tags := nostr.Tags{project.d(), {"HEAD", "ref: " + string(refs.Head)}}
	for _, name := range refs.Names() {
		tags = append(tags, nostr.Tag{string(name), string(refs.Tips[name])})
	}
	return project.owner.publish(wire.KindState, "", tags...)
}

func (project *project) push() *wire.Event {
	project.owner.node.Helper()
	state := project.sign()
	project.Git("push", "--quiet", "--force", "--tags", project.url(), "refs/heads/*:refs/heads/*")
	return state
}
