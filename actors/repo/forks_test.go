package repo_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
)

func forked(branch, author, tip string) string {
	return "refs/forks/" + branch + "@" + actortest.Key(author).Npub() + "=" + tip
}

// newRivals is a bench on which Bob also maintains Alice's repository, which has the given commits.
func newRivals(t *testing.T, commits ...string) *bench {
	b := newHosted(t, listing("bob"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	b.disk.add(repositoryOf("alice"), commits...)
	return b
}

func TestADisplacedTipIsKeptInEitherOrder(t *testing.T) {
	older, newer := state("bob", 1, "main=AB", "old=AC", "gone=X", "refs/tags/v1=AB"), state("alice", 2, "main=ACD")
	for name, order := range map[string][]messages.Message{
		"on time": {offer(older), offer(newer)}, "late": {offer(newer), offer(older)},
	} {
		for _, together := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", in one step: ", together), func(t *testing.T) {
				b := newRivals(t, "AB", "AC", "ACD", "X")
				if together {
					b.tell(append([]messages.Message{messages.Settle{}}, order...)...)
				}
				for _, each := range order {
					b.tell(each)
				}
				b.shows("alice", forked("gone", "bob", "X"), forked("main", "bob", "AB"), "main=ACD")
			})
		}
	}
}

func TestAForkIsLookedForOnlyInANewState(t *testing.T) {
	b := newRivals(t, "B", "BC")
	b.submit(state("bob", 1, "main=B"), served)
	b.restart()
	b.refusesPush("cannot be pushed", forked("main", "alice", ""))
	actortest.Equal(t, "walks", b.disk.walks, 1)
	b.submit(state("bob", 2, "main=BC"), served)
	b.shows("alice", forked("main", "alice", "A"), "main=BC")
	b.submit(state("bob", 3, "main=BC", "refs/tags/kept=A"), served)
	b.submit(state("bob", 4, "main=B"), served)
	b.shows("alice", "main=B")
	actortest.Equal(t, "walks and retirement", []any{b.disk.walks, b.Retired}, []any{3, true})
}

func TestOnlyAnUnmergedTipReplacesAFork(t *testing.T) {
	b := newRivals(t, "B", "BC", "BCD", "E")
	b.submit(state("bob", 1, "main=B"), served)
	b.submit(state("alice", 2, "main=BC"), served)
	b.submit(state("bob", 3, "main=BCD"), served)
	b.shows("alice", forked("main", "alice", "A"), "main=BCD")
	b.submit(state("alice", 4, "main=BCD", "next=E"), served)
	b.submit(state("alice", 5, "main=E", "next=BCD"), served)
	b.submit(state("bob", 6, "main=BCD"), served)
	b.shows("alice", forked("main", "alice", "E"), "main=BCD")
}

func TestAForkLastsNinetyDays(t *testing.T) {
	b := newRivals(t, "B")
	b.submit(state("bob", 1, "main=B"), served)
	b.submit(state("alice", 2, "main=B"), served)
	b.push("alice", proposing(pull(0, "P"), "P"))
	b.wait(time.Hour)
	actortest.Equal(t, "the upload was pruned", b.disk.has(repositoryOf("alice"), object("P")), false)
	b.restart()
	actortest.Equal(t, "resting", b.Resting, true)
	b.Actor = b.newActor()
	b.wait(90*24*time.Hour - time.Hour - time.Nanosecond)
	b.shows("alice", forked("main", "alice", "A"), "main=B")
	b.wait(time.Nanosecond)
	b.shows("alice", "main=B")
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestLosingAuthorityKeepsNoFork(t *testing.T) {
	b := newRivals(t, "AB")
	b.submit(state("bob", 1, "main=AB"), served)
	b.submit(announcement("alice", 2), served)
	b.shows("alice", "main=A")
}

func TestForksThatGitCannotHoldAreSkipped(t *testing.T) {
	b := newRivals(t, "B")
	below, long := "a@"+actortest.Key("bob").Npub()+"/b", strings.Repeat("x", limits.RefNameBytes-len("refs/heads/"))
	b.submit(state("bob", 1, "main=A", "a=B", below+"=B", long+"=B"), served)
	b.submit(state("alice", 2, "main=A"), served)
	b.shows("alice", forked("a", "bob", "B"), "main=A")
}

func TestForksAreBounded(t *testing.T) {
	b := newRivals(t, "B")
	var branches, want []string
	for i := range limits.Forks + 1 {
		name := fmt.Sprintf("b%04d", i)
		branches, want = append(branches, name+"=B"), append(want, forked(name, "bob", "B"))
	}
	b.submit(state("bob", 1, append(branches, "main=A")...), served)
	b.submit(state("alice", 2, "main=A"), served)
	b.shows("alice", append(want[:limits.Forks], "main=A")...)
}
