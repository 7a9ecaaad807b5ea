package standby

import (
	"testing"

	"graspd/messages/nip34"
)

func TestBothWorkWhileCutOffAndThenConverge(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	standby.start()
	tool, visitor := primary.host("tool"), scene.newPerson()
	issue, regretted := visitor.issue(tool), visitor.issue(tool)
	primary.publish(issue, regretted)
	pardoned, contested, newlyBanned := scene.newPerson().npub(), scene.newPerson().npub(), scene.newPerson().npub()
	primary.run("policy", "ban", pardoned)
	standby.awaitServed(tool.state, issue, regretted)
	standby.awaitEntry(pardoned)

	primary.line.cut()
	laptop := tool.elsewhere(standby)
	displaced, newest := tool.Commit(), laptop.Commit()
	tool.push(primary)
	laptop.push(standby)
	here, there, deletion := visitor.comment(issue), tool.owner.comment(issue), visitor.deletion(regretted)
	primary.publish(here, deletion)
	standby.publish(there)
	request, offline := visitor.propose(laptop, standby), standby.host("offline")
	primary.run("policy", "unban", pardoned)
	standby.run("policy", "ban", newlyBanned)
	// The ban wins although it is the earlier, since the other side never saw it.
	standby.run("policy", "ban", contested)
	primary.run("policy", "ban", contested)
	primary.run("policy", "unban", contested)
	primary.run("policy", "quota", "owner-repositories", "7")
	standby.run("policy", "quota", "owner-repositories", "9")
	primary.expectUnserved(there, laptop.state)
	standby.expectUnserved(here, tool.state)

	// One dies while they are apart, and both when they have begun to catch up.
	standby.kill()
	standby.start()
	primary.line.cutAfter(2000)
	primary.line.mend()
	scene.eventually("they begin to catch up", primary.line.hasBeenCut)
	primary.kill()
	standby.kill()
	primary.line.mend()
	primary.start()
	standby.start()

	fork := nip34.Fork{Branch: "refs/heads/main", Author: tool.repository.Owner}.Ref()
	for _, node := range []*node{primary, standby} {
		node.awaitOnly(tool.announcement, laptop.state, issue, here, there, deletion, request, offline.announcement, offline.state)
		scene.eventually(node.name+" has the fork", func() bool { return node.refs(tool).Tips[fork] == displaced })
		node.expectClone(tool, newest)
		scene.eventually(node.name+" has the merged policy", func() bool {
			entries := node.policy()
			return entries[pardoned].Name == "" && entries[contested].Name != "" && entries[newlyBanned].Name != "" && entries["owner-repositories"].Amount == 9
		})
	}
	primary.expectVerified(standby)
	standby.expectVerified(primary)

	laptop.Git("pull", "--quiet", "--no-rebase", "--no-edit", "origin", string(fork))
	primary.awaitServed(laptop.push(standby))
	for _, node := range []*node{primary, standby} {
		scene.eventually("the merged fork goes from "+node.name, func() bool { return node.refs(tool).Tips[fork] == "" })
	}
}
