package repo_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// common is the state that a standby starts with.
var common = state("alice", 0, "main=A")

func after(states ...*wire.Event) (endorsement messages.Endorsement) {
	for _, each := range states {
		endorsement.Replaces = append(endorsement.Replaces, each.ID)
	}
	return endorsement
}

func (b *bench) replaced(event *wire.Event) (replaces []wire.ID) {
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) error {
		record, err := reader.Get(event.ID)
		replaces = record.Replaces
		return err
	}), nil)
	return replaces
}

// newApart is a standby to which Alice has pushed AY.
func newApart(t *testing.T) (*bench, *wire.Event) {
	b := newStandby(t)
	own := b.submit(state("alice", 1, "main=AY"), held)
	b.push("alice", "main=AY")
	delete(b.answers, messages.Replica)
	return b, own
}

func TestOnlyADivergedTipOfOneAuthorsIsKept(t *testing.T) {
	for name, test := range map[string]struct {
		tip  string
		seen bool
		want []string
	}{
		"diverged":     {"AX", false, []string{forked("main", "alice", "AY"), "main=AX"}},
		"force pushed": {"AX", true, []string{"main=AX"}},
		"merged":       {"AYX", false, []string{"main=AYX"}},
	} {
		t.Run(name, func(t *testing.T) {
			b, own := newApart(t)
			endorsement := after(common)
			if test.seen {
				endorsement = after(own, common)
			}
			winner := b.endorse(state("alice", 2, "main="+test.tip), endorsement, held)
			b.restart()
			b.receive("alice", test.tip)
			b.shows("alice", test.want...)
			actortest.Equal(t, "replaced", b.replaced(winner), []wire.ID{own.ID, common.ID})
		})
	}
}

func TestALinkedNodeGetsItsSayOnAStateThatARelayBroughtFirst(t *testing.T) {
	for _, forced := range []bool{false, true} {
		b, own := newApart(t)
		winner := b.sync(state("alice", 2, "main=AX"))
		b.wait(b.settings.UserDelay - time.Nanosecond)
		b.asked()
		actortest.Equal(t, "letters to the replica", b.answers[messages.Replica], nil)
		endorsement, want := after(common), []string{forked("main", "alice", "AY"), "main=AX"}
		if forced {
			endorsement, want = after(own), want[1:]
		}
		b.endorse(winner, endorsement, duplicate)
		b.misses(messages.Need{Event: winner.ID, State: true, Into: repositoryOf("alice"), Objects: []nip34.ObjectID{object("AX")}})
		b.receive("alice", "AX")
		b.shows("alice", want...)
	}
}

func TestARelaysStateIsHuntedIfTheLinkedNodeSaysNothing(t *testing.T) {
	b, _ := newApart(t)
	b.has[shortURL(nip34.SourceURL(primary.CloneURL(repositoryOf("alice"))))] = []string{"AX"}
	b.sync(state("alice", 2, "main=AX"))
	b.wait(b.settings.UserDelay)
	b.shows("alice", "main=AX")
}

func TestAStateRemembersTheLastThatWereServed(t *testing.T) {
	b := newStandby(t)
	b.submit(state("alice", 1, "main=Never"), held)
	earlier := []wire.ID{common.ID}
	for i := range limits.ReplacedStates + 1 {
		next := b.submit(state("alice", 2+i, "main=A"), served)
		actortest.Equal(t, "replaced", b.replaced(next), earlier[:min(len(earlier), limits.ReplacedStates)])
		earlier = slices.Insert(earlier, 0, next.ID)
	}
	var long messages.Endorsement
	for i := range byte(2 * limits.ReplacedStates) {
		long.Replaces = append(long.Replaces, wire.ID{i})
	}
	actortest.Equal(t, "a long list", b.replaced(b.endorse(state("alice", 99, "main=B"), long, held)), long.Replaces[:limits.ReplacedStates])

	b = newHosted(t)
	actortest.Equal(t, "without links", b.replaced(b.submit(state("alice", 1, "main=A"), served)), nil)
}

func forkOf(tip string, life time.Duration) stored.Fork {
	fork := nip34.Fork{Branch: "refs/heads/main", Author: actortest.Key("alice"), Tip: object(tip)}
	return stored.Fork{Fork: fork, Repository: repositoryOf("alice"), ExpiresAt: actortest.Start.Add(life)}
}

func keep(forks ...stored.Fork) messages.KeepForks { return messages.KeepForks{Forks: forks} }

func TestAnUnfitForkIsPassedOver(t *testing.T) {
	for name, spoil := range map[string]func(*stored.Fork){
		"no tip here":        func(f *stored.Fork) { f.Tip = object("Z") },
		"merged":             func(f *stored.Fork) { f.Tip, f.NotIn = object("A"), common.ID },
		"no commit":          func(f *stored.Fork) { f.Tip = object("blob") },
		"an option as a tip": func(f *stored.Fork) { f.Tip = "--all" },
		"a tip in capitals":  func(f *stored.Fork) { f.Tip = nip34.ObjectID(strings.ToUpper(string(f.Tip))) },
		"a banned author's":  func(f *stored.Fork) { f.Author = actortest.Key("mallory") },
		"not hosted":         func(f *stored.Fork) { f.Repository = repositoryOf("bob") },
		"a home's":           func(f *stored.Fork) { f.Repository.PullRequests = true },
		"another identifier": func(f *stored.Fork) { f.Repository.Identifier = "other" },
		"a tag":              func(f *stored.Fork) { f.Branch = "refs/tags/v1" },
		"no branch":          func(f *stored.Fork) { f.Branch = "refs/heads/" },
		"an illegal name":    func(f *stored.Fork) { f.Branch = "refs/heads/a\nb" },
		"expired":            func(f *stored.Fork) { f.ExpiresAt = actortest.Start },
		"zero":               func(f *stored.Fork) { *f = stored.Fork{} },
	} {
		t.Run(name, func(t *testing.T) {
			b, fork := newStandby(t), forkOf("Y", time.Hour)
			b.configure(policy.BannedKey(actortest.Key("mallory")), 0)
			b.disk.add(repositoryOf("alice"), "Y", "blob")
			spoil(&fork)
			// The disk claims to have even a malformed tip, so that only its form can keep it out.
			if tip, err := nip34.ParseObjectID(string(fork.Tip)); err != nil || tip != fork.Tip {
				b.disk.repositories[repositoryOf("alice")].objects[fork.Tip] = nip34.Commit
			}
			b.tell(keep(fork))
			b.shows("alice", "main=A")
		})
	}
}

func TestAForkIsKeptAlthoughItsAuthorNoLongerMaintains(t *testing.T) {
	b, fork := newStandby(t), forkOf("Y", time.Hour)
	fork.Author = actortest.Key("bob")
	b.disk.add(repositoryOf("alice"), "Y")
	b.tell(keep(fork))
	b.shows("alice", forked("main", "bob", "Y"), "main=A")
}

func TestForksOfOneNameConvergeInAnyOrder(t *testing.T) {
	early, low, high := forkOf("Z", time.Hour), forkOf("X", 2*time.Hour), forkOf("Y", 2*time.Hour)
	merged, absent := forkOf("A", 3*time.Hour), forkOf("W", 3*time.Hour)
	for _, order := range [][]messages.KeepForks{
		{keep(early), keep(low), keep(high), keep(merged), keep(absent)},
		{keep(high), keep(low), keep(early)},
		{keep(merged, high, absent, low, early)},
	} {
		b := newStandby(t)
		b.disk.add(repositoryOf("alice"), "X", "Y", "Z")
		for _, offered := range order {
			b.tell(offered)
		}
		b.refuse = []messages.CommitResult{messages.CommitFailed}
		b.tell(keep(early, low, high, merged))
		actortest.Equal(t, "a commit is still to be refused", len(b.refuse), 1)
		b.restart()
		b.shows("alice", forked("main", "alice", "Y"), "main=A")
	}
}

func TestAnOfferedForkLastsNoLongerThanAnother(t *testing.T) {
	b := newStandby(t)
	b.disk.add(repositoryOf("alice"), "Y")
	b.tell(keep(forkOf("Y", 2*limits.ForkAge)))
	b.wait(limits.ForkAge - time.Nanosecond)
	b.shows("alice", forked("main", "alice", "Y"), "main=A")
	b.wait(time.Nanosecond)
	b.shows("alice", "main=A")
}
