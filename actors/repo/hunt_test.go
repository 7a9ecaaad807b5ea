package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const syncDelay = 500 * time.Millisecond

func TestPausesDoubleUpToTheCap(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.submit(state("alice", 1, "main=B"), held)
	b.wait(10 * time.Minute)
	b.asked("3m0s one/r B", "3m20s one/r B", "4m0s one/r B", "5m20s one/r B", "7m20s one/r B", "9m20s one/r B")
}

func TestAPushInTimeSparesTheHunt(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.submit(state("alice", 1, "main=B"), held)
	b.wait(179 * time.Second)
	b.push("alice", "main=B")
	actortest.Equal(t, "retired", b.Retired, true)
	b.wait(time.Hour)
	b.asked()
}

func TestANewEventIsAFreshStart(t *testing.T) {
	for name, test := range map[string]struct {
		origin stored.Origin
		want   []string
	}{
		"a synced one brings the attempt forward": {stored.FromSync, []string{"6m0.5s one/r B,C", "6m20.5s one/r B,C", "7m0.5s one/r B,C"}},
		"a user's does not put it off":            {stored.FromUser, []string{"7m20s one/r B,C", "7m40s one/r B,C"}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t, clones("one/r"))
			b.submit(state("alice", 1, "main=B"), held)
			b.wait(6 * time.Minute)
			b.transcript = nil
			b.tell(messages.Submit{Event: state("alice", 2, "main=C"), Origin: test.origin})
			b.wait(2 * time.Minute)
			b.asked(test.want...)
		})
	}
}

func TestAFreshStartDuringAnAttemptIsNotLost(t *testing.T) {
	b := newHosted(t, clones("slow/r"))
	b.submit(state("alice", 1, "main=B"), held)
	for _, pause := range []time.Duration{180 * time.Second, 20 * time.Second} {
		b.wait(pause)
		b.tell(b.deliver("slow"))
	}
	b.wait(40 * time.Second)
	b.sync(state("alice", 2, "main=C"))
	b.wait(2 * time.Second)
	b.tell(b.deliver("slow"))
	b.tell(b.deliver("slow"))
	b.wait(20 * time.Second)
	b.asked("3m0s slow/r B", "3m20s slow/r B", "4m0s slow/r B", "4m2s slow/r B,C", "4m22s slow/r B,C")
}

func TestASyncedBurstIsOneAttempt(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	for i, commit := range []string{"B", "C", "D", "D"} {
		b.sync(pull(i, commit))
		b.wait(100 * time.Millisecond)
	}
	b.wait(10 * time.Second)
	b.asked("500ms one/r B,C,D")
}

func TestEachSourceGivesWhatItHas(t *testing.T) {
	b := newHosted(t, clones("dead/r", "one/r", "two/r", "three/r"))
	b.has["one/r"], b.has["two/r"] = []string{"B"}, []string{"B", "C"}
	wanted := b.sync(state("alice", 1, "dev=C", "main=B"))
	b.wait(time.Hour)
	b.asked("500ms dead/r B,C", "500ms one/r B,C", "500ms two/r C")
	b.expect(stored.Served, wanted)
	b.shows("alice", "dev=C", "main=B")
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestWhatIsSatisfiableIsReleasedOldestFirst(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.has["one/r"], b.served = []string{"B", "C"}, nil
	newer, lacking, older := b.sync(pull(3, "B")), b.sync(pull(2, "X")), b.sync(state("alice", 1, "main=C"))
	b.wait(21 * time.Second)
	actortest.Equal(t, "served", b.served, []*wire.Event{older, newer})
	b.expect(stored.Held, lacking)
	b.asked("500ms one/r B,C,X", "20.5s one/r X")
}

func TestSourcesAreTheMaintainersAndAPullRequestsOwn(t *testing.T) {
	b := newHosted(t, clones("alice/r"), "clone|ssh://git@host/r", listing("bob"), listing("invited"))
	b.submit(elsewhere("bob", 0, clones("bob/r"), listing("alice")), served)
	b.submit(elsewhere("invited", 0, clones("invited/r")), served)
	b.submit(announcement("namesake", 0, clones("namesake/r")), held)
	b.sync(state("alice", 1, "main=B"))
	b.sync(pull(2, "P", clones("fork/r")))
	b.wait(time.Second)
	b.asked("500ms alice/r B,P", "500ms bob/r B,P", "500ms fork/r P")
}

func TestAStalledSourceHoldsUpTheNextForFiveSeconds(t *testing.T) {
	b := newHosted(t, clones("slow/r", "two/r"))
	b.has["two/r"] = []string{"B"}
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Minute)
	b.asked("500ms slow/r B", "5.5s two/r B", "5.5s withdraw from slow")
	b.shows("alice", "main=B")
}

func TestASourceThatIsSendingIsWaitedFor(t *testing.T) {
	b := newHosted(t, clones("slow/r", "two/r"))
	b.sync(state("alice", 1, "main=B"))
	for range 3 {
		b.wait(4 * time.Second)
		b.tell(messages.FetchProgress{Source: "https://slow/r"})
	}
	b.wait(30 * time.Second)
	b.asked("500ms slow/r B", "17s two/r B", "37s two/r B")
}

func TestADomainIsAskedForOneURLAtATime(t *testing.T) {
	b := newHosted(t, clones("host/slow", "host:8443/r"))
	b.sync(state("alice", 1, "main=B"))
	b.wait(10 * time.Second)
	b.asked("500ms host/slow B", "5.5s withdraw from host", "5.5s host:8443/r B")
}

func TestAFullDomainIsNotWaitedFor(t *testing.T) {
	b := newHosted(t, clones("busy/one", "busy/two", "other/r"))
	b.full["busy"], b.has["other/r"] = true, []string{"B"}
	b.sync(state("alice", 1, "dev=C", "main=B"))
	b.wait(30 * time.Second)
	b.asked("500ms wait at busy", "500ms other/r B,C", "20.5s other/r C")

	b.tell(messages.Turn{Domain: "busy"})
	b.asked("30s busy/one C", "30s wait at busy")

	b.push("alice", "dev=C")
	b.tell(messages.Turn{Domain: "busy"})
	b.asked("30s withdraw from busy", "30s pass at busy")
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestADomainThatDismissesTheHuntIsAskedInTheNextAttempt(t *testing.T) {
	b := newHosted(t, clones("busy/r"))
	b.full["busy"] = true
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.full["busy"] = false
	b.tell(messages.Dismissed{Domain: "busy"})
	b.wait(20 * time.Second)
	b.asked("500ms wait at busy", "20.5s busy/r B")
}

func TestSourcesThatAnsweredWellLatelyGoFirst(t *testing.T) {
	b := newHosted(t, clones("dead/r", "behind/r", "good/r"))
	b.has["good/r"] = []string{"B"}
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.asked("500ms dead/r B", "500ms behind/r B", "500ms good/r B")

	b.sync(state("alice", 2, "main=C"))
	b.wait(time.Second)
	b.asked("1.5s good/r C", "1.5s behind/r C", "1.5s dead/r C")

	b.push("alice", "main=C")
	b.wait(time.Hour)
	b.sync(state("alice", 3, "main=D"))
	b.wait(time.Second)
	b.asked("1h0m2.5s dead/r D", "1h0m2.5s behind/r D", "1h0m2.5s good/r D")
}

func TestAHuntResumesAfterARestart(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.submit(state("alice", 1, "main=B"), held)
	b.wait(time.Minute)
	b.restart()
	b.wait(2 * time.Minute)
	b.asked("3m0s one/r B")
}

func TestObjectsLostFromTheDiskAreHunted(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.has["one/r"] = []string{"A"}
	clear(b.disk.repositories)
	b.restart()
	b.wait(syncDelay)
	b.shows("alice", "main=A")
}
