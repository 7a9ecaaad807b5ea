package repo_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (b *bench) keeps(name string, want bool) {
	b.t.Helper()
	actortest.Equal(b.t, name+" is kept", b.disk.has(repositoryOf("alice"), object(name)), want)
}

func TestAReplacedUploadIsPrunedAndStillCounted(t *testing.T) {
	b, request := newHosted(t), pull(1, "Q")
	b.endPush(b.beginPush("alice", proposing(request, "P")), 100)
	b.endPush(b.beginPush("alice", proposing(request, "Q")), 10)
	b.keeps("P", false)
	permit := answer[messages.PushPermit](b, b.beginPush("alice", proposing(pull(2, "R"), "R")).Caller)
	actortest.Equal(t, "the room left", permit.MaxBytes, limits.UploadBytes-110)
	b.submit(request, served)
	b.shows("alice", "main=A", proposing(request, "Q"))
}

func TestADeletedPullRequestIsPrunedAndCannotBePushedAgain(t *testing.T) {
	b := newHosted(t)
	request := b.submit(pull(1, "P"), held)
	b.push("alice", proposing(request, "P"))
	b.write(func(txn stored.Txn) error { return txn.Retract(request.ID) })
	b.remove(request)
	b.keeps("P", false)
	b.refusesPush("deleted by its author", proposing(request, "P"))
}

func TestAStrangersDeletionDoesNotBarAnUpload(t *testing.T) {
	b, request := newHosted(t), pull(1, "P")
	b.write(func(txn stored.Txn) error { return txn.BuryID(request.ID, actortest.Key("mallory")) })
	b.push("alice", proposing(request, "P"))
	b.submit(request, served)
}

func TestAnExpiredStateIsPrunedButForWhatWasOnceServed(t *testing.T) {
	b := newHosted(t)
	b.disk.add(repositoryOf("alice"), "old")
	b.write(func(txn stored.Txn) error { return txn.MarkSigned(identifier, []nip34.ObjectID{object("old")}) })
	b.submit(state("alice", 1, "dev=C", "main=B", "next=old"), held)
	b.push("alice", "main=B", "next=old")
	b.wait(b.settings.Expiry)
	b.keeps("B", false)
	b.keeps("old", true)
}
