package roster_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// issues are for alice's repository.
func issues(author string, count int) (events []*wire.Event) {
	for seconds := range count {
		events = append(events, actortest.Event(author, 1621, seconds, "a|"+addressOf("alice")))
	}
	return events
}

// comments each have an author of their own.
func comments(root *wire.Event, count int) (events []*wire.Event) {
	for number := range count {
		events = append(events, comment("stranger"+strconv.Itoa(number), 0, root))
	}
	return events
}

// strangersStates have the identifier of alice's repository.
func strangersStates(count int) (events []*wire.Event) {
	for number := range count {
		events = append(events, actortest.Event("stranger"+strconv.Itoa(number), wire.KindState, 0, "d|alice"))
	}
	return events
}

// queriedDuring counts the events that the roster's queries return.
func (b *bench) queriedDuring(work func()) int {
	before := b.store.queried
	work()
	return b.store.queried - before
}

func TestAVersionThatAddsNoRelayReadsNoThread(t *testing.T) {
	b, first := newBench(t), announcement("alice", 0, one)
	b.add(stored.Served, first)
	b.add(stored.Served, issues("bob", 50)...)
	b.Tell(b.commit(messages.Changed{Removed: records(stored.Served, first), Stored: records(stored.Served, announcement("alice", 1, one))}))
	actortest.Equal(t, "events read", b.queriedDuring(b.Finish), 0)
	identifier := []messages.Topic{{Subject: messages.SubjectRelay}, {Subject: messages.SubjectIdentifier, Value: "alice"}}
	actortest.Equal(t, "sent", b.Take(), []messages.Letter{{To: messages.Peer(one), Message: messages.Assign{Topics: identifier}}})
}

func TestAVersionThatIsReplacedBeforeItsPlanStillBringsItsRelay(t *testing.T) {
	for name, together := range map[string]bool{"in one commit": true, "in two": false} {
		t.Run(name, func(t *testing.T) {
			b, root := newBench(t), issue("bob", "alice")
			first, second, third := announcement("alice", 0, one), announcement("alice", 1, one, two), announcement("alice", 2, one, two)
			b.add(stored.Served, first, root)
			early := b.commit(messages.Changed{Removed: records(stored.Served, first), Stored: records(stored.Served, second)})
			late := b.commit(messages.Changed{Removed: records(stored.Served, second), Stored: records(stored.Served, third)})
			if together {
				b.tell(messages.Changed{Removed: records(stored.Served, first, second), Stored: records(stored.Served, second, third)})
			} else {
				b.tell(early, late)
			}
			actortest.Equal(t, "the thread is followed on the new relay", b.topics[two].Allows(thread(root)), true)
			b.expectSameAfterRecount()
		})
	}
}

func TestARelayListReadsOnlyItsAuthorsPostsAndOnlyForANewRelay(t *testing.T) {
	b, root, list := newBench(t), issue("bob", "alice"), relayList("bob", 0, two)
	b.add(stored.Served, announcement("alice", 0, one), root)
	b.add(stored.Served, comments(root, 50)...)
	const anyRelayList, ownPosts = 1, 1
	actortest.Equal(t, "events read", b.queriedDuring(func() { b.add(stored.Served, list) }), anyRelayList+ownPosts)
	actortest.Equal(t, "topics", b.topics[two], wire.SetOf(thread(root), person("bob")))
	actortest.Equal(t, "events read for the same relays", b.queriedDuring(func() { b.replace(list, relayList("bob", 1, two)) }), 0)
	b.expectSameAfterRecount()
}

func TestWhatOneEventCannotReadIsLeftToARecount(t *testing.T) {
	const threads = 40
	padding := "alt|" + strings.Repeat("x", max(limits.PlanReadBytes/16, limits.PlanLeastReadBytes))
	var roots []*wire.Event
	var everyRoot []string
	for seconds := range threads {
		root := actortest.Event("bob", 1621, seconds, "a|"+addressOf("alice"), padding)
		roots, everyRoot = append(roots, root), append(everyRoot, "e|"+root.ID.String())
	}
	first := announcement("alice", 0, one)
	for name, bringRelay := range map[string]func(*bench){
		"an announcement": func(b *bench) { b.replace(first, announcement("alice", 1, one, two)) },
		"a relay list":    func(b *bench) { b.add(stored.Served, relayList("bob", 0, two)) },
		"a reply": func(b *bench) {
			b.add(stored.Served, relayList("carol", 0, two), actortest.Event("carol", 1111, 0, everyRoot...))
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.add(stored.Served, first)
			for _, root := range roots {
				b.add(stored.Served, root)
			}
			bringRelay(b)
			if followed := len(b.topics[two]); followed == 0 || followed > threads/2 {
				t.Fatalf("%d topics were assigned at once, want some of %d", followed, threads)
			}
			b.wait(time.Second)
			for _, root := range roots {
				actortest.Equal(t, "a thread is followed after the recount", b.topics[two].Allows(thread(root)), true)
			}
		})
	}
}

// atThreeSizes times the probe that fill returns. The roster's letters are dropped, since the peers' work is not its own.
func atThreeSizes(b *testing.B, fill func(roster *bench, size int) (probe func(turn int))) {
	for _, size := range []int{100, 1000, 10_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			roster := newBench(b)
			probe := fill(roster, size)
			for turn := 1; b.Loop(); turn++ {
				probe(turn)
				roster.Finish()
				roster.Take()
			}
		})
	}
}

// replacing is a probe that stores each version in the place of the last.
func (b *bench) replacing(version func(turn int) *wire.Event) func(turn int) {
	last := version(0)
	b.add(stored.Served, last)
	return func(turn int) {
		next := version(turn)
		b.Tell(b.commit(messages.Changed{Removed: records(stored.Served, last), Stored: records(stored.Served, next)}))
		last = next
	}
}

// The probe is a new version of the repository's announcement.
func BenchmarkGrowthThreadsOfARepository(b *testing.B) {
	atThreeSizes(b, func(roster *bench, size int) func(int) {
		roster.add(stored.Served, issues("bob", size)...)
		return roster.replacing(func(turn int) *wire.Event { return announcement("alice", turn, one) })
	})
}

// The probe is a relay list, with other relays each time, from the author of the thread's root.
func BenchmarkGrowthParticipantsOfAThread(b *testing.B) {
	atThreeSizes(b, func(roster *bench, size int) func(int) {
		root := issue("bob", "alice")
		roster.add(stored.Served, append(comments(root, size), root, announcement("alice", 0, one))...)
		return roster.replacing(func(turn int) *wire.Event { return relayList("bob", turn, relays("bob", 2)[turn%2]) })
	})
}

// The probe parks one more event that waits for the same thing, and takes the oldest.
func BenchmarkGrowthParkedEvents(b *testing.B) {
	atThreeSizes(b, func(roster *bench, size int) func(int) {
		states := strangersStates(size)
		roster.park(states...)
		return func(turn int) {
			state := states[turn%size]
			roster.Tell(messages.Judged{ID: state.ID, Verdict: wire.Served}, messages.Park{Event: state})
		}
	})
}
