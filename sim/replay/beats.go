package replay

import (
	"cmp"
	"math"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/recording"
)

// beats holds the node's messages to itself back until their recorded times. It
// only ever delays: a message that the recording lacks goes through at once.
type beats struct {
	// coming has those yet to be used, in order. An identifier's steps share one list.
	coming map[recording.Beat][]beat
	endAt  time.Time
}

type beat struct {
	at      time.Time
	message recording.Signal
}

// settle is recorded as more than a beat, since it may come from outside the actors.
const settle recording.Signal = "settle"

func newBeats(stretch *recording.Stretch) *beats {
	b := &beats{coming: map[recording.Beat][]beat{}, endAt: stretch.EndedAt()}
	add := func(recorded recording.Beat, at time.Time) {
		list := listOf(recorded)
		b.coming[list] = append(b.coming[list], beat{at: at, message: recorded.Message})
	}
	for _, entry := range stretch.Entries {
		switch {
		case entry.Settle != nil:
			add(recording.Beat{Identifier: entry.Settle.Identifier, Message: settle}, entry.At)
		case entry.Attempt != nil: // which any message may begin, ahead of the alarm
			add(recording.Beat{Identifier: *entry.Attempt, Message: recording.Wake}, entry.At)
		case entry.Beat != nil:
			add(*entry.Beat, cmp.Or(entry.Beat.ShownAt, entry.At))
			// A late alarm that the end of a step makes needless is called off, and leaves no beat.
			if continuesStep(*entry.Beat) && entry.Beat.Message != recording.Written {
				add(recording.Beat{Identifier: entry.Beat.Identifier, Message: recording.Wake}, entry.At.Add(time.Nanosecond))
			}
		}
	}
	return b
}

func listOf(beat recording.Beat) recording.Beat {
	beat.ShownAt = time.Time{}
	if continuesStep(beat) {
		beat.Message = recording.Loaded
	}
	return beat
}

func continuesStep(beat recording.Beat) bool {
	stages := []recording.Signal{recording.Surveyed, recording.Aligned, recording.Written, recording.Committed}
	return beat.Identifier != "" && slices.Contains(stages, beat.Message)
}

func beatOf(to messages.Address, message messages.Message) (recording.Beat, bool) {
	switch message := message.(type) {
	case messages.Settle:
		return recording.Beat{Identifier: nip34.Identifier(to.Key), Message: settle}, true
	// A simulated store takes no time, so a write is held back before it instead.
	case messages.Commit:
		return recording.Beat{Identifier: message.Identifier, Message: recording.Written}, true
	case messages.Submit:
		if to == messages.Release {
			return recording.Beat{Message: recording.Written, Deletion: message.Event.ID}, true
		}
	}
	return recording.BeatOf(to, message)
}

func (b *beats) pace(now time.Time, to messages.Address, message messages.Message) (wait time.Duration, never bool) {
	made, isBeat := beatOf(to, message)
	if !isBeat {
		return 0, false
	}
	if made.Message == recording.Turn && b.until(made, now) > slack {
		// A step may have withdrawn before the domain's late alarm rang.
		if wait = b.until(recording.Beat{Identifier: made.Identifier, Message: recording.Committed}, now); wait <= slack {
			return wait + time.Nanosecond, false
		}
	}
	list := listOf(made)
	coming := b.coming[list]
	for len(coming) > 0 && coming[0].at.Before(now) {
		coming = coming[1:]
	}
	if b.coming[list] = coming; len(coming) == 0 {
		// The node stopped before this one reached it.
		return 0, b.endAt.Sub(now) <= slack
	}
	// The real step may have had a stage more, such as a copy that the simulated disk did not need.
	next := slices.IndexFunc(coming, func(each beat) bool { return each.message == made.Message || each.message == recording.Loaded })
	if next < 0 || coming[next].message != made.Message {
		return 0, false
	}
	// Git may take any time. The other waits are the actors' to decide, and must not be made to look right.
	if wait = coming[next].at.Sub(now); wait > slack && !continuesStep(made) {
		return 0, false
	}
	if made.Message != recording.Wake { // which may be repeated
		b.coming[list] = coming[next+1:]
	}
	return wait, false
}

// until is how long it is to the next such beat, or more than slack if that is.
func (b *beats) until(wanted recording.Beat, now time.Time) time.Duration {
	for _, each := range b.coming[listOf(wanted)] {
		if wait := each.at.Sub(now); wait > slack || (wait >= 0 && each.message == wanted.Message) {
			return wait
		}
	}
	return math.MaxInt64
}

// settling reports whether a Settle of the actors' own is already on its way to arrive now.
func (b *beats) settling(identifier nip34.Identifier, now time.Time) bool {
	_, unclaimed := slices.BinarySearchFunc(b.coming[recording.Beat{Identifier: identifier, Message: settle}], now,
		func(each beat, now time.Time) int { return each.at.Compare(now) })
	return !unclaimed
}
