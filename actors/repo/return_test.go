package repo_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestManyReturningPullRequestsAreReleasedOverSeveralCommits(t *testing.T) {
	b := newHosted(t)
	var returning []*wire.Event
	for i := range limits.ReleasedPullRequests + 5 {
		hold, discardAt := b.settings.NewHold(stored.FromSync, b.Now())
		returning = append(returning, pull(-i, "A"))
		b.put(stored.Record{Event: returning[i], Status: stored.Held, Hold: hold, DiscardAt: discardAt})
	}
	b.tell(messages.Settle{Partial: true})
	b.expect(stored.Served, returning...)
	actortest.Equal(t, "the largest commit", b.largestCommit, limits.ReleasedPullRequests)
	actortest.Equal(t, "the refs", len(b.disk.repositories[repositoryOf("alice")].refs.Tips), 1+len(returning))
}
