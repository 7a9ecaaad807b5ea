package notary

import (
	"slices"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// plain reports whether a linked node needs only the event's JSON, and may have it until it is removed.
func plain(event *wire.Event) bool {
	return event.ExpiresAt == 0 && event.Kind != wire.KindAnnouncement && event.Kind != wire.KindState && !event.Kind.PullRequest()
}

// refreshed puts the news first. A batch from which anything may have been removed is dropped whole.
func refreshed(earlier []messages.Fresh, n news) (kept []messages.Fresh) {
	room := limits.LinkFreshBytes
	for _, batch := range append([]messages.Fresh{n.fresh}, earlier...) {
		if room -= batch.Bytes; room < 0 || len(kept) == limits.LinkFreshRevisions {
			break
		}
		if batch.Bytes > 0 && !slices.ContainsFunc(n.doubtful, func(id wire.ID) bool { return batch.JSON[id] != nil }) {
			kept = append(kept, batch)
		}
	}
	return kept
}
