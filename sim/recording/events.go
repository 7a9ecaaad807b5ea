package recording

import (
	"cmp"
	"time"

	"graspd/actors"
	"graspd/messages/stored"
)

// Events wraps a node.World's Events, to see when each batch begins to show. Its
// chores can keep it going long after, and a step that begins meanwhile sees it.
func (r *Recorder) Events(events actors.Events) actors.Events {
	return timedEvents{Events: events, recorder: r}
}

type timedEvents struct {
	actors.Events
	recorder *Recorder
}

func (e timedEvents) Update(writes []stored.Write) (stored.Revision, []error) {
	revision, errs := e.Events.Update(writes)
	r := e.recorder
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.shownAt = cmp.Or(r.shownAt, r.stamp(r.clock.Now()))
	return revision, errs
}

// takeShownAt is for the batch that has just ended.
func (r *Recorder) takeShownAt() (at time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	at, r.shownAt = r.shownAt, time.Time{}
	return at
}
