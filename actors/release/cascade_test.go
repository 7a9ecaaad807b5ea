package release_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/actors/release"
	"graspd/messages"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// smallSlices stop after a few reads, and after each event that is moved.
const smallSlices = 20

var (
	anchorDeletion = actortest.Event("alice", wire.KindDeletion, 2, "e|"+anchor.ID.String())
	anchorReturn   = messages.Commit{Identifier: "a:b", Changes: []messages.Change{{Record: stored.Record{
		Event: actortest.Event("alice", wire.KindAnnouncement, 3, "d|a:b"), Status: stored.Served, Hosted: true,
	}}}}
)

func banning(item policy.Item, remove bool) messages.Amend {
	amendment := policy.Amendment{Entry: policy.Entry{Item: item, Source: policy.Live}, Remove: remove}
	return messages.Amend{Amendments: []policy.Amendment{amendment}, ReplyTo: publisher}
}

// threads gives the anchor so many issues, each followed by a comment that also
// tags the repository and by a reply to that comment.
func (b *bench) threads(issues int) (events []*wire.Event) {
	for i := range issues {
		issue := actortest.Event("carol", 1621, 1, toAnchor, "subject|"+strconv.Itoa(i))
		comment := actortest.Event("bob", 1111, 0, toAnchor, reply(issue))
		events = append(events, issue, comment, actortest.Event("dave", 1111, 0, reply(comment)))
	}
	for _, event := range events {
		b.put(stored.Record{Event: event, Status: stored.Served})
	}
	return events
}

func newSlicedBench(t *testing.T) *bench {
	b := newBench(t)
	b.settings.SliceWork = smallSlices
	b.put(stored.Record{Event: other, Status: stored.Served, Hosted: true})
	return b
}

// steps writes up to so many batches, and returns the answers and the events that the feed is given.
func (b *bench) steps(batches int) (answers []messages.Message, events []*wire.Event) {
	for ; batches > 0 && b.Busy(); batches-- {
		b.Step()
	}
	for _, letter := range b.Take() {
		if broadcast, is := letter.Message.(messages.Broadcast); is {
			events = append(events, broadcast.Events...)
			answers = append(answers, answersIn(broadcast.Letters)...)
		}
	}
	return answers, events
}

func (b *bench) finish() (answers []messages.Message, events []*wire.Event) {
	b.Finish()
	return b.steps(0)
}

func answersIn(letters []messages.Letter) (answers []messages.Message) {
	for _, letter := range letters {
		for settle, is := letter.Message.(messages.Settle); is; settle, is = letter.Message.(messages.Settle) {
			letter = settle.Then
		}
		if letter.Message != nil {
			answers = append(answers, letter.Message)
		}
	}
	return answers
}

func (b *bench) status(event *wire.Event) (status stored.Status) {
	err := b.store.View(func(reader stored.Reader) (err error) {
		status, err = reader.Status(event.ID)
		return err
	})
	actortest.Equal(b.t, "reading", err, nil)
	return status
}

// crash loses all but the store, and starts again.
func (b *bench) crash() {
	b.Context = actortest.New(release.New(&b.settings, b.store, actortest.Silent), messages.Release)
	b.Tell(messages.Wake{})
}

// cascades are the requests that move a whole repository's threads, each after those that prepare for it.
var cascades = []struct {
	name     string
	requests []messages.Message
	want     stored.Status
}{
	{"deletion", []messages.Message{offer(anchorDeletion)}, stored.Withheld},
	{"return", []messages.Message{offer(anchorDeletion), anchorReturn}, stored.Served},
	{"ban", []messages.Message{banning(policy.BannedKey(anchor.Author), false)}, stored.Withheld},
	{"unban", []messages.Message{
		messages.Amend{ReplyTo: publisher, Amendments: threadAuthors(false)}, messages.Amend{ReplyTo: publisher, Amendments: threadAuthors(true)},
	}, stored.Served},
	{"purge", []messages.Message{messages.Purge{Repository: anchored, ReplyTo: publisher}}, stored.Absent},
	{"vanish", []messages.Message{offer(actortest.Event("alice", wire.KindVanish, 5, "relay|ALL_RELAYS"))}, stored.Withheld},
}

func threadAuthors(remove bool) (amendments []policy.Amendment) {
	for _, author := range []string{"carol", "dave"} {
		amendments = append(amendments, banning(policy.BannedKey(actortest.Key(author)), remove).Amendments...)
	}
	return amendments
}

// begin tells the last request once the others are done.
func (b *bench) begin(requests []messages.Message) {
	last := len(requests) - 1
	for _, request := range requests[:last] {
		b.tell(request)
	}
	b.Tell(requests[last])
}

func TestUnrelatedWritesWaitForOneSliceAndTheRequesterForAll(t *testing.T) {
	for _, cascade := range cascades {
		t.Run(cascade.name, func(t *testing.T) {
			b := newSlicedBench(t)
			events := b.threads(4)
			b.begin(cascade.requests)
			var answers []messages.Message
			turns := 0
			for ; len(answers) == 0; turns++ {
				note := actortest.Event("erin", 1621, turns, toOther)
				held := change(state("erin", turns), stored.Absent, stored.Held)
				b.Tell(offer(note), messages.Commit{Identifier: "tool", Ticket: 7, Changes: []messages.Change{held}})
				answers, _ = b.steps(2)
				unrelated := []messages.Message{
					messages.Judged{ID: note.ID, Verdict: wire.Served}, messages.Committed{Ticket: 7, Result: messages.CommitDone},
				}
				own := max(len(answers)-len(unrelated), 0)
				actortest.Equal(t, "the unrelated answers", answers[own:], unrelated)
				answers = answers[:own]
			}
			b.expect(cascade.want, events...)
			actortest.Equal(t, "that it took many slices", turns > len(events), true)
			actortest.Equal(t, "that it has ended", b.Busy(), false)
		})
	}
}

func TestACascadeIsFinishedAfterACrashAtAnyPoint(t *testing.T) {
	for _, cascade := range cascades {
		t.Run(cascade.name, func(t *testing.T) {
			for batches, interrupted := 1, true; interrupted; batches++ {
				b := newSlicedBench(t)
				events := b.threads(2)
				b.begin(cascade.requests)
				b.steps(batches)
				interrupted = b.Busy()
				b.crash()
				b.finish()
				b.expect(cascade.want, events...)
			}
		})
	}
}

func TestNoReplySlipsInBehindARemoval(t *testing.T) {
	for batches, interrupted := 1, true; interrupted; batches++ {
		b := newSlicedBench(t)
		events := b.threads(2)
		b.Tell(offer(anchorDeletion))
		b.steps(batches)
		interrupted = b.Busy()
		var late []*wire.Event
		for _, event := range events {
			late = append(late, actortest.Event("erin", 1111, 4, reply(event)))
			b.Tell(offer(late[len(late)-1]))
		}
		answers, _ := b.finish()
		for _, event := range late {
			want := stored.Absent
			if slices.Contains(answers, messages.Message(messages.Judged{ID: event.ID, Verdict: wire.Served})) {
				want = stored.Withheld
			}
			b.expect(want, event)
		}
	}
}

func TestAThreadReturnsInOrderAndTakesRepliesMeanwhile(t *testing.T) {
	for batches, interrupted := 1, true; interrupted; batches++ {
		b := newSlicedBench(t)
		events := b.threads(3)
		b.begin([]messages.Message{offer(anchorDeletion), anchorReturn})
		_, early := b.steps(batches)
		interrupted = b.Busy()
		// The second has nothing to do with the return, but must not overtake the first.
		first := actortest.Event("erin", 1111, 4, reply(events[2]))
		second := actortest.Event("erin", 1111, 4, reply(first))
		b.Tell(offer(first), offer(second))
		_, rest := b.finish()
		b.expect(stored.Served, first, second)

		sent := wire.SetOf[wire.ID]()
		for _, event := range slices.Concat(early, rest) {
			for parent := range event.TaggedIDs("E") {
				actortest.Equal(t, "that a parent came before its reply", sent.Allows(parent), true)
			}
			sent[event.ID] = struct{}{}
		}
		actortest.Equal(t, "events broadcast", len(early)+len(rest), len(events)+3)
	}
}

func TestARepeatedDeletionIsAnsweredOnlyOnceItIsDone(t *testing.T) {
	b := newSlicedBench(t)
	events := b.threads(2)
	b.Tell(offer(anchorDeletion))
	b.steps(2)
	b.crash()
	b.Tell(offer(anchorDeletion))
	var answers []messages.Message
	for len(answers) == 0 && b.Busy() {
		answers, _ = b.steps(1)
	}
	actortest.Equal(t, "the answer", answers, []messages.Message{messages.Judged{ID: anchorDeletion.ID, Verdict: wire.Repeated}})
	b.expect(stored.Withheld, events...)
}

func TestTaggingAStateDoesNotHoldUpItsSuccessor(t *testing.T) {
	b, current := newSlicedBench(t), state("erin", 0)
	b.put(stored.Record{Event: current, Status: stored.Served})
	b.threads(2)
	b.post("carol", toAnchor, "a|"+addressOf(current), "e|"+current.ID.String())
	b.Tell(offer(anchorDeletion))
	for seconds := 1; b.Busy(); seconds++ {
		next := state("erin", seconds)
		b.Tell(messages.Commit{Identifier: "tool", Changes: []messages.Change{
			change(current, stored.Served, stored.Absent), change(next, stored.Absent, stored.Served),
		}})
		b.steps(2)
		b.expect(stored.Served, next)
		current = next
	}
}

func TestAPanicAnswersThoseWhoWaitForACascade(t *testing.T) {
	b := newSlicedBench(t)
	events := b.threads(2)
	ban := banning(policy.BannedKey(actortest.Key("erin")), false)
	b.Tell(offer(anchorDeletion), ban)
	b.steps(3)
	b.Work = nil
	b.Actor.Abandon(b.Context, nil)
	actortest.Equal(t, "the answers", answersIn(b.Take()), []messages.Message{
		messages.Interrupted{},
		messages.Judged{ID: anchorDeletion.ID, Verdict: wire.Unstored},
		messages.Done{Problem: "the node failed part-way; try again"},
	})
	b.crash()
	b.wait(time.Minute)
	b.expect(stored.Withheld, events...)
}

// The requests here have the same outcome in any one order, so no slicing may change it.
func TestSlicesAndTheirTimingChangeNothing(t *testing.T) {
	for seed := range uint64(60) {
		outcome := func(sliceWork, mostBetween int) (statuses []stored.Status) {
			b, random, timing := newSlicedBench(t), rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, 1))
			b.settings.SliceWork = sliceWork
			authors := []string{"carol", "dave", "erin"}
			events := []*wire.Event{b.post("carol", toAnchor), b.post("carol", toOther)}
			for i := range 12 {
				parent, quoted := events[random.IntN(len(events))], events[random.IntN(len(events))]
				tags := [][]string{{toAnchor}, {reply(parent)}, {reply(parent)}, {reply(parent), "q|" + quoted.ID.String()}}[random.IntN(4)]
				events = append(events, b.submit(actortest.Event(authors[random.IntN(3)], 1111, i, tags...), ""))
			}
			banned := policy.BannedKey(actortest.Key(authors[random.IntN(3)]))
			requests := []messages.Message{banning(banned, false), offer(anchorDeletion), anchorReturn, banning(banned, true)}
			for _, request := range requests[:1+random.IntN(len(requests))] {
				b.Tell(request)
				b.steps(1 + timing.IntN(mostBetween))
			}
			b.finish()
			for _, event := range events {
				statuses = append(statuses, b.status(event))
			}
			return statuses
		}
		actortest.Equal(t, "the statuses for seed "+strconv.FormatUint(seed, 10), outcome(smallSlices, 200), outcome(0, 1))
	}
}
