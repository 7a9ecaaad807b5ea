package repo

import (
	"fmt"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func numberedSources(count int) (urls []nip34.SourceURL) {
	for i := range count {
		urls = append(urls, nip34.SourceURL(fmt.Sprint("https://git.test/", i)))
	}
	return urls
}

func TestAHoldHasOnlySoManySources(t *testing.T) {
	urls, l := numberedSources(10*limits.SourcesPerHold), ledger{settings: &actors.Settings{}}
	actortest.Equal(t, "sources", l.sources(urls, nil), urls[:limits.SourcesPerHold])
}

func TestTheOldestSourcesAreForgotten(t *testing.T) {
	standing, urls := NewStanding(), numberedSources(2*limits.RememberedSources)
	for _, url := range urls {
		standing.record(url, messages.FetchResult{Detail: "answered"}, time.Time{})
	}
	for age, want := range map[int]string{limits.RememberedSources/2 - 2: "answered", limits.RememberedSources + 1: ""} {
		actortest.Equal(t, fmt.Sprint("the answer ", age, " before the last"), standing.lastAnswer(urls[len(urls)-1-age]).Detail, want)
	}
}

func TestObjectsBeyondAReportsLimitAreOnlyCounted(t *testing.T) {
	described := new(hunt).describe(quarry{wants: make([]messages.Want, 10*limits.ReportedObjects)}, nil, nil)
	actortest.Equal(t, "listed and counted", []int{len(described.Missing), described.MissingCount}, []int{limits.ReportedObjects, 10 * limits.ReportedObjects})
}
