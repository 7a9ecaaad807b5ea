package release_test

import (
	"strings"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (b *bench) setQuota(item policy.Item, amount int) {
	b.t.Helper()
	entry := policy.Entry{Item: item, Source: policy.Live, Amount: int64(amount)}
	problem, _ := b.instruct(messages.Amend{Amendments: []policy.Amendment{{Entry: entry}}, ReplyTo: publisher})
	actortest.Equal(b.t, "the problem", problem, "")
}

func (b *bench) verdictOn(event *wire.Event) wire.Verdict {
	return answersIn(b.tell(offer(event)).Letters)[0].(messages.Judged).Verdict
}

func (b *bench) exceeds(event *wire.Event, quota policy.Quota) {
	b.t.Helper()
	verdict := b.verdictOn(event)
	named := verdict.Prefix == wire.Restricted && strings.Contains(verdict.Reason, "("+string(quota)+")")
	actortest.Equal(b.t, "that the quota is named in "+verdict.String(), named, true)
	b.expect(stored.Absent, event)
}

func issueBy(author string, seconds int) *wire.Event {
	return actortest.Event(author, 1621, seconds, toAnchor)
}

func padding(bytes int) string { return "padding|" + strings.Repeat("x", bytes) }

func TestAnAuthorsQuotaCountsWhatWasStoredBeforeItAndIsFreedByDeleting(t *testing.T) {
	b := newBench(t)
	first := b.submit(actortest.Event("carol", 1621, 0, toAnchor, padding(2000)), "")
	b.setQuota(policy.AuthorEventBytes.Item(), len(first.JSON)+len(issueBy("carol", 1).JSON))
	b.submit(issueBy("carol", 1), "")
	b.exceeds(issueBy("carol", 2), policy.AuthorEventBytes)
	b.submit(first, wire.Duplicate)
	b.submit(issueBy("dave", 2), "")

	b.withdraw(first, "carol")
	b.submit(issueBy("carol", 2), "")
	b.setQuota(policy.AuthorEventBytes.Item(), 1)
	b.exceeds(issueBy("carol", 3), policy.AuthorEventBytes)
	b.setQuota(policy.AuthorEventBytes.ItemFor(first.Author), 0)
	b.submit(issueBy("carol", 3), "")
	b.exceeds(issueBy("dave", 3), policy.AuthorEventBytes)
}

func TestTheNodesQuotaCountsHeldEventsAndIsFreedByVanishing(t *testing.T) {
	b, held := newBench(t), state("bob", 0, padding(3000))
	b.setQuota(policy.NodeEventBytes.Item(), len(anchor.JSON)+len(held.JSON))
	b.commit(messages.CommitDone, change(held, stored.Absent, stored.Held))
	b.commit(messages.CommitConflict, change(state("carol", 0), stored.Absent, stored.Held))
	b.exceeds(issueBy("carol", 0), policy.NodeEventBytes)
	b.commit(messages.CommitDone, change(held, stored.Held, stored.Served))
	b.submit(actortest.Event("bob", wire.KindVanish, 5, "relay|ALL_RELAYS"), "")
	b.submit(issueBy("carol", 0), "")
}

func TestAFullNodeTakesARepositorysUpdatesUpToAQuarterMore(t *testing.T) {
	b, current := newBench(t), state("alice", 0, padding(3000))
	b.put(stored.Record{Event: current, Status: stored.Served})
	article := b.submit(actortest.Event("carol", 30023, 0, toAnchor, "d|x", padding(100)), "")
	quota := len(anchor.JSON) + len(current.JSON) + len(article.JSON)
	b.setQuota(policy.NodeEventBytes.Item(), quota)
	b.exceeds(actortest.Event("carol", 30023, 1, toAnchor, "d|x", padding(101)), policy.NodeEventBytes)
	b.submit(actortest.Event("carol", 30023, 1, toAnchor, "d|x", padding(100)), "")

	replace := func(want messages.CommitResult, next *wire.Event) {
		b.commit(want, change(current, stored.Served, stored.Absent), change(next, stored.Absent, stored.Served))
	}
	replace(messages.CommitConflict, state("alice", 1, padding(3000+quota/4+1)))
	next := state("alice", 1, padding(3000+quota/4))
	replace(messages.CommitDone, next)
	current = next
	b.setQuota(policy.NodeEventBytes.Item(), 1)
	replace(messages.CommitDone, state("alice", 2, padding(3000+quota/4)))
}

func TestALargeStoreIsCountedBetweenOtherBatches(t *testing.T) {
	b, total := newBench(t), len(anchor.JSON)
	for _, event := range b.threads(400) {
		total += len(event.JSON)
	}
	entry := policy.Entry{Item: policy.NodeEventBytes.Item(), Source: policy.Live, Amount: int64(total)}
	b.Tell(messages.Amend{Amendments: []policy.Amendment{{Entry: entry}}, ReplyTo: publisher})
	answers, _ := b.steps(1)
	actortest.Equal(t, "the answers", answers, []messages.Message{messages.Done{}})
	actortest.Equal(t, "that the count goes on", b.Busy(), true)
	b.crash()
	b.finish()
	b.exceeds(issueBy("erin", 0), policy.NodeEventBytes)
}

func TestADeletionIsCarriedOutAtAnyQuotaButKeptOnlyIfItFits(t *testing.T) {
	b := newBench(t)
	first, second, absent := b.submit(issueBy("carol", 0), ""), b.submit(issueBy("carol", 1), ""), issueBy("carol", 2)
	article := b.submit(actortest.Event("carol", 30023, 0, toAnchor, "d|x"), "")
	address, _ := article.Address()
	b.setQuota(policy.NodeEventBytes.Item(), 20_000)
	padded := actortest.Event("carol", wire.KindDeletion, 5, "e|"+first.ID.String(), "e|"+absent.ID.String(), "a|"+address.String(), padding(100_000))
	actortest.Equal(t, "that it is accepted", b.verdictOn(padded).Accepted, true)
	b.expect(stored.Absent, first, article, padded)
	for _, deleted := range []*wire.Event{first, actortest.Event("carol", 30023, 1, toAnchor, "d|x")} {
		actortest.Equal(t, "the verdict on what it deleted", b.verdictOn(deleted), wire.Deleted)
	}
	b.submit(absent, "")

	b.setQuota(policy.NodeEventBytes.Item(), 1)
	b.expect(stored.Served, b.submit(actortest.Event("carol", wire.KindDeletion, 6, "e|"+second.ID.String()), ""))
	b.expect(stored.Absent, second)
}

func TestOnlyOneOrdinaryRequestToVanishGoesPastAQuota(t *testing.T) {
	b, everywhere := newBench(t), "relay|ALL_RELAYS"
	issue := b.submit(issueBy("carol", 0), "")
	b.setQuota(policy.NodeEventBytes.Item(), 1)
	b.submit(actortest.Event("carol", wire.KindVanish, 5, everywhere, padding(limits.VanishBytes)), wire.Restricted)
	b.submit(actortest.Event("carol", wire.KindVanish, 5, everywhere, padding(1000)), "")
	b.expect(stored.Absent, issue)
	b.exceeds(actortest.Event("carol", wire.KindVanish, 5, everywhere, padding(999)), policy.NodeEventBytes)
}
