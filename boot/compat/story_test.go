package compat

import (
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/gitproto/gittest"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	kindIssue = 1621
	// discussed needs escaping, in its URL and on the disk.
	discussed nip34.Identifier = "Tool & Co"
)

// tell puts in the node all that a fixture has.
func (story *story) tell(peer *node) {
	story.link(peer)
	story.discuss()
	story.race()
	story.leave()
	story.hold()
}

// link takes an event and a ban from a peer. The peer takes nothing, so it has no server to look for.
func (story *story) link(peer *node) {
	listen := ask[report.Links](story.node, "link", "status").Listen
	peer.start("--link-peers", "node:reader:"+story.graspd("link", "key")+"@"+listen)
	defer peer.stop()
	peer.graspd("policy", "ban", "192.0.2.0/24", "--reason", "on the peer")
	story.noteEvent("a server list from a linked node", peer.newPerson().publish(wire.KindServerList, ""), report.Served)
	story.eventually("the ban arrives", func() bool { return len(story.policy("")) == 1 })
	key, err := linked.ParseKey(peer.graspd("link", "key"))
	story.check(err)
	story.eventually("the node has stored that it is level", func() bool {
		progress := story.storedProgress(key)
		return progress.Revision.Events == 1 && len(progress.Lacking) == 0 && !progress.LevelAt.IsZero()
	})
	story.note("how far a link has got", "links", "", "with 1 events")
}

// storedProgress looks through a backup, since commands show what is in memory, which is stored a moment later.
func (story *story) storedProgress(peer linked.Key) (progress stored.Progress) {
	restored, backup := newNode(story.T), story.TempDir()
	story.graspd("backup", backup)
	restored.graspd("restore", backup)
	restored.withStore(func(txn stored.Txn) (err error) {
		progress, err = txn.Progress(peer)
		return err
	})
	return progress
}

// discuss makes a repository with a tag, issues, pull requests and an upload.
func (story *story) discuss() {
	tool, visitor, spammer := story.newProject(discussed), story.newPerson(), story.newPerson()
	tag := tool.Tag("v1")
	story.noteEvent("an announcement", tool.announce(), report.Served)
	story.noteEvent("a state", tool.push(), report.Served)
	story.noteEvent("an issue", visitor.publish(kindIssue, "It is slow.", tool.a()), report.Served)
	story.noteEvent("an issue in the value log", visitor.publish(kindIssue, strings.Repeat("long ", 14_000), tool.a()), report.Served)
	regretted := visitor.publish(kindIssue, "Never mind.", tool.a())
	story.noteEvent("a deletion", visitor.publish(wire.KindDeletion, "", nostr.Tag{"e", regretted.ID.String()}), report.Served)
	story.noteEvent("a deleted issue", regretted, report.Deleted)
	story.noteEvent("a banned key's issue", spammer.publish(kindIssue, "Buy now.", tool.a()), report.Withheld)
	story.graspd("policy", "ban", spammer.npub(), "--reason", "spam")
	story.graspd("policy", "ban", visitor.npub())
	story.graspd("policy", "unban", visitor.npub())
	story.graspd("policy", "quota", "owner-repositories", "7")

	home := nip34.Repository{Owner: visitor.secret.Public(), Identifier: tool.repository.Identifier, PullRequests: true}
	commit := tool.CommitFile("fix", []byte("fix\n"))
	request := visitor.publish(wire.KindPullRequest, "", tool.a(), nostr.Tag{"c", string(commit)}, nostr.Tag{"clone", "https://" + domain + home.Path()})
	proposal, upload := string(nip34.PullRequestRef(request.ID)), string(nip34.PullRequestRef(wire.ID{1}))
	tool.Git("push", "--quiet", story.running.URL+home.Path(), "HEAD:"+proposal)
	story.eventually("the pull request is mirrored", func() bool { return tool.Git("ls-remote", tool.url(), proposal) != "" })
	tool.CommitFile("early", []byte("early\n"))
	tool.Git("push", "--quiet", tool.url(), "HEAD:"+upload)
	story.noteEvent("a pull request", request, report.Served)
	story.noteEvent("a pull request with no commit", visitor.publish(wire.KindPullRequest, "", tool.a(), nostr.Tag{"c", strings.Repeat("1", 40)}), report.Held)
	story.note("a repository with a tag, a pull request and an upload", "clone", tool.repository.Path(), string(tag), proposal+" "+string(commit), upload)
	story.note("a pull request's home", "clone", home.Path(), proposal+" "+string(commit))
}

// race has one maintainer displace another's work, and then remove a third.
func (story *story) race() {
	ours, colleague, former := story.newProject("race"), story.newPerson(), story.newPerson()
	colleague.stamp, former.stamp = ours.owner.stamp, ours.owner.stamp
	lists := func(people ...person) nostr.Tag {
		tag := nostr.Tag{"maintainers"}
		for _, person := range people {
			tag = append(tag, person.secret.Public().String())
		}
		return tag
	}
	ours.announce(lists(colleague, former))
	ours.push()
	theirs, gone := colleague.projectOf("race", gittest.Clone(story, ours.url())), former.projectOf("race", ours.WorkingCopy)
	former.publish(wire.KindAnnouncement, "", ours.d(), lists(ours.owner))
	story.noteEvent("a removed maintainer's state", gone.sign(), report.Unauthorised)
	theirs.announce(lists(ours.owner))
	lost := theirs.CommitFile("theirs", []byte("theirs\n"))
	theirs.push()
	won := ours.CommitFile("ours", []byte("ours\n"))
	ours.push()
	ours.announce(lists(colleague))
	story.note("a repository with a fork", "clone", ours.repository.Path(),
		"refs/heads/main "+string(won), nip34.ForkPrefix+"main@"+colleague.npub()+" "+string(lost))
}

// leave deletes one repository's announcement, and another's state.
func (story *story) leave() {
	departed, stateless := story.newProject("departed"), story.newProject("stateless")
	departed.announce()
	story.noteEvent("a removed repository's state", departed.push(), report.Withheld)
	departed.owner.publish(wire.KindDeletion, "", departed.a())
	story.eventually("the repository departs", func() bool { return len(ask[report.Policy](story.node, "policy", "list").Departed) == 1 })
	story.note("the policy", "policy", "", `"spam"`, `"on the peer"`, " 7 ", "/departed until")

	stateless.announce()
	stateless.owner.publish(wire.KindDeletion, "", nostr.Tag{"e", stateless.push().ID.String()})
	story.note("a repository whose state was deleted", "clone", stateless.repository.Path(), string(stateless.Resolve("main")))
}

// hold leaves an announcement with no state, and a state that is half pushed.
func (story *story) hold() {
	story.noteEvent("an announcement with no state", story.newProject("empty").announce(), report.Held)
	half := story.newProject("half")
	half.announce()
	half.push()
	pushed := half.CommitFile("sooner", []byte("sooner\n"))
	half.Branch("later")
	later := commitLater(half.WorkingCopy)
	half.Switch("main")
	state := half.sign()
	half.Git("push", "--quiet", half.url(), "main")
	story.noteEvent("a half-pushed state", state, report.Held)
	story.note("its pushed half", "clone", half.repository.Path(), string(pushed))
	story.note("the push of the rest", "push", half.repository.Path(), string(later))
	story.noteEvent("that state, afterwards", state, report.Served)
}
