package replica

import (
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// A doubt is an event that has gone from this node. No change proof shows that a
// source has kept it, so its id is proved afresh. That waits a little, since most
// often the source is about to remove it too.
const doubtPause = 5 * time.Second

func (s *source) doubt(ids []wire.ID, now time.Time) {
	if len(s.doubts.entries)+len(ids) > limits.LinkDoubts {
		s.loseTrack(now)
		return
	}
	for _, id := range ids {
		s.doubts.put(id, entry{at: now.Add(doubtPause)})
		s.unsaved = true
	}
}

func (s *source) doubted() []wire.ID {
	return slices.SortedFunc(maps.Keys(s.doubts.entries), wire.ID.Compare)
}

func (s *source) dropDoubts() {
	for id := range s.doubts.entries {
		s.doubts.drop(id)
		s.unsaved = true
	}
}

// loseTrack has everything proved afresh soon. Until then the node is not level with the source.
func (s *source) loseTrack(now time.Time) {
	s.lacks.overflowed, s.unsaved = true, true
	s.progress.RecheckAt = actors.Earliest(s.progress.RecheckAt, now.Add(overflowRecheck).UTC())
}

// raiseDoubt forgets what is known of one id, and only between other proofs, so
// that the spans stay few. It returns when to call again.
func (a *Actor) raiseDoubt(s *source, now time.Time) time.Time {
	if len(s.progress.Spans) > 1 || slices.ContainsFunc(a.proving, func(job *proofJob) bool { return job.of == s }) {
		return time.Time{}
	}
	id, due := s.doubts.take(now)
	if !due {
		return s.doubts.next()
	}
	s.doubts.drop(id)
	s.progress.Spans, s.unsaved = with(s.progress.Spans, stored.Span{Range: merkle.Range{First: id, Last: id}}), true
	return time.Time{}
}
