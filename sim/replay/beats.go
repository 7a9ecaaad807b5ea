package replay

import (
	"time"

	"graspd/messages"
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

func newBeats(stretch *recording.Stretch) *beats {
	b := &beats{coming: map[recording.Beat][]beat{}, endAt: stretch.EndedAt()}
	for _, entry := range stretch.Entries {
		recorded := entry.Beat
		if entry.Attempt != nil {
			// Any message can begin an attempt that is due, and then the alarm is called off.
			recorded = &recording.Beat{Identifier: *entry.Attempt, Message: recording.Wake}
		}
		if recorded != nil {
			list := listOf(*recorded)
			b.coming[list] = append(b.coming[list], beat{at: entry.At, message: recorded.Message})
		}
	}
	return b
}

func listOf(beat recording.Beat) recording.Beat {
	if continuesStep(beat.Message) {
		beat.Message = recording.Loaded
	}
	return beat
}

func continuesStep(message recording.Signal) bool {
	return message == recording.Surveyed || message == recording.Aligned || message == recording.Committed
}

func (b *beats) pace(now time.Time, to messages.Address, message messages.Message) (wait time.Duration, never bool) {
	made, isBeat := recording.BeatOf(to, message)
	if !isBeat {
		return 0, false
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
	// Git may take any time. The other waits are the actors' to decide, and must not be made to look right.
	if wait = coming[0].at.Sub(now); coming[0].message != made.Message || (wait > slack && !continuesStep(made.Message)) {
		return 0, false
	}
	if made.Message != recording.Wake { // which may be repeated
		b.coming[list] = coming[1:]
	}
	return wait, false
}
