package release_test

import (
	"math"
	"strings"
	"testing"

	"graspd/actors/actortest"
	"graspd/actors/release"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

func linkedBench(t *testing.T, self linked.Key) *bench {
	b := newBench(t)
	b.settings.Links.Self = self
	return b
}

func (b *bench) registers() (registers []policy.Register) {
	b.t.Helper()
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) (err error) {
		registers, err = reader.Registers()
		return err
	}), nil)
	return registers
}

// outcome is that of the batch for one instruction.
func (b *bench) outcome(instruction messages.Message) release.Written {
	b.Tell(instruction)
	written := b.Work[0]().(release.Written)
	b.Work = nil
	b.tell(written)
	return written
}

func (b *bench) pull(other *bench) release.Written {
	return b.outcome(messages.Amend{Merges: other.registers(), ReplyTo: publisher})
}

func TestABanAndItsLiftingTravelAndAreEnforced(t *testing.T) {
	for _, self := range []linked.Key{{1}, {}} {
		here, there := linkedBench(t, self), linkedBench(t, linked.Key{2})
		issue := there.post("carol", toAnchor)
		ban := policy.BannedKey(issue.Author)
		here.amend(ban, false)
		written := there.pull(here)
		there.expect(stored.Withheld, issue)
		actortest.Equal(t, "amended", written.Amended, []policy.Amendment{{Entry: policy.Entry{Item: ban, Source: policy.Live}}})
		actortest.Equal(t, "that the policy changed", written.Changed.Policy, true)

		again := there.pull(here)
		actortest.Equal(t, "that it changed again", again.Changed.Policy || len(again.Amended) > 0, false)
		actortest.Equal(t, "the revision", again.Broadcasts[0].Revision, written.Broadcasts[len(written.Broadcasts)-1].Revision)

		here.amend(ban, true)
		actortest.Equal(t, "that it is lifted", there.pull(here).Amended[0].Remove, true)
		there.expect(stored.Served, issue)
		actortest.Equal(t, "registers", there.registers(), here.registers())
	}
}

func TestAMergeThatChangesOnlyTheRegisterIsPassedOnButNotLogged(t *testing.T) {
	here, there, member := linkedBench(t, linked.Key{1}), linkedBench(t, linked.Key{2}), policy.Member(anchor.Author)
	here.amend(member, false)
	here.amend(member, true)
	there.amend(member, false)
	written := there.pull(here)
	actortest.Equal(t, "amended", written.Amended, nil)
	actortest.Equal(t, "that a register changed", written.Changed.Policy, true)
	here.pull(there)
	actortest.Equal(t, "that the concurrent add is lost", here.registers()[0].Live().Remove, false)
	actortest.Equal(t, "registers", there.registers(), here.registers())
}

func TestAPurgesBanHasARegister(t *testing.T) {
	b := linkedBench(t, linked.Key{1})
	issue := b.post("carol", toAnchor)
	actortest.Equal(t, "that the policy changed", b.outcome(messages.Purge{Event: issue.ID, By: "root", ReplyTo: publisher}).Changed.Policy, true)
	actortest.Equal(t, "registers", b.registers(), []policy.Register{{Item: policy.BannedEvent(issue.ID), Versions: []policy.Version{
		{Node: linked.Key{1}, Stamp: policy.Stamp(b.Clock.UnixMilli()), Reason: policy.PurgedReason, By: "root", At: b.Clock.UTC()},
	}}})
}

func TestARefusedRegisterDoesNotHoldUpTheOthers(t *testing.T) {
	sound := policy.Register{Item: policy.NodeBytes.Item(), Versions: []policy.Version{{Stamp: 1, Amount: 5}}}
	for want, refused := range map[string]policy.Register{
		"do not share":  {Item: policy.InMode(policy.PausedMode), Versions: sound.Versions},
		"too far ahead": {Item: sound.Item, Versions: []policy.Version{{Stamp: math.MaxInt64}}},
	} {
		b := newBench(t)
		problem, _ := b.instruct(messages.Amend{Merges: []policy.Register{refused, sound}, ReplyTo: publisher})
		actortest.Equal(t, "that the cause is in "+problem, strings.Contains(problem, want), true)
		actortest.Equal(t, "registers", b.registers(), []policy.Register{sound})
	}
}

func TestPurgingABannedKeysEventNeedsThatBanAndAddsNone(t *testing.T) {
	b := newBench(t)
	issue := b.submit(issueBy("carol", 0), "")
	purge := messages.Purge{Event: issue.ID, OfBannedKey: true, ReplyTo: publisher}
	problem, _ := b.instruct(purge)
	actortest.Equal(t, "the problem", problem, "the key is no longer banned")

	ban := policy.Entry{Item: policy.BannedKey(issue.Author), Source: policy.Live}
	b.instruct(messages.Amend{Amendments: []policy.Amendment{{Entry: ban}}, ReplyTo: publisher})
	b.instruct(purge)
	b.expect(stored.Absent, issue)
	b.instruct(messages.Amend{Amendments: []policy.Amendment{{Entry: ban, Remove: true}}, ReplyTo: publisher})
	b.submit(issue, "")
}
