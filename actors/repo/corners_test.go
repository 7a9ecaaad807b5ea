package repo_test

import (
	"fmt"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAFetchThatEndsDuringASurveyStillCounts(t *testing.T) {
	b := newHosted(t, clones("slow/r"))
	b.has["slow/r"] = []string{"B"}
	signed := b.sync(state("alice", 1, "main=B"))
	b.wait(31 * time.Minute)
	b.Tell(messages.Settle{})
	b.Step()
	b.StepAround(func() { b.Tell(b.deliver("slow")) })
	b.rest()
	b.expect(stored.Served, signed)
}

// Only the identifier that hosts a pull request knows of the pushes and fetches that defer its expiry.
func TestAPullRequestIsNotExpiredByAnIdentifierThatHostsNothingOfIt(t *testing.T) {
	b := newBench(t)
	hosted := nip34.Repository{Owner: actortest.Key("bob"), Identifier: "other"}
	request := pull(1, "P", "a|"+hosted.Address().String())
	hold := stored.Hold{Since: b.Clock, ExpiresAt: b.Clock.Add(b.settings.Expiry)}
	b.put(stored.Record{Event: request, Status: stored.Held, Hold: hold})
	b.tell(messages.Settle{})
	b.wait(31 * time.Minute)
	b.expect(stored.Held, request)
}

func TestEventsInOneStepAreJudgedAsIfOneByOne(t *testing.T) {
	b := newHosted(t, listing("bob"))
	request := actortest.Event("carol", wire.KindPullRequest, 1, "a|"+repositoryOf("bob").Address().String(), "c|"+string(object("P")))
	b.Tell(messages.Settle{}, messages.Submit{Event: announcement("bob", 0, listing("alice"))})
	b.submit(request, held)
}

func TestAVacatedRepositoryIsRemovedAfterAFailedStep(t *testing.T) {
	b := newBench(t)
	b.put(stored.Record{Event: b.submit(announcement("alice", 0), held)})
	b.disk.broken = errDisk
	b.tell(messages.Settle{Vacated: []wire.PubKey{actortest.Key("alice")}})
	b.disk.broken = nil
	b.wait(time.Minute)
	b.lacksRepository("alice")
}

func TestStalledPullRequestsDoNotHoldUpAState(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	b.has["one/r"] = []string{"B", "C"}
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	for i := range 4 {
		urls := make([]string, limits.SourcesPerEvent)
		for j := range urls {
			urls[j] = fmt.Sprintf("slow%d-%d/r", i, j)
		}
		b.sync(pull(i, "P", clones(urls...)))
	}
	b.wait(time.Second)
	b.sync(state("alice", 2, "main=C"))
	b.wait(syncDelay + 5*time.Second)
	b.shows("alice", "main=C")
}
