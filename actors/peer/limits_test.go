package peer

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

func numbered(count int) []wire.ID {
	ids := make([]wire.ID, count)
	for i := range ids {
		ids[i] = wire.ID{byte(i), byte(i >> 8), byte(i >> 16)}
	}
	return ids
}

func TestAwaitedAndUndeliveredIDsAreBounded(t *testing.T) {
	var d downloads
	now := time.Unix(1, 0)
	d.await(numbered(3*limits.AwaitedEvents), now)
	d.await([]wire.ID{{31: 1}}, now)
	actortest.Equal(t, "awaited", len(d.due(now.Add(recheckInterval))), limits.AwaitedEvents)

	ids := numbered(limits.UndeliveredEvents + 1)
	d.despair(ids[1:])
	actortest.Equal(t, "hopeless when the record is full", d.hopeless(wire.SetOf(ids[1:]...)), true)
	d.despair(ids[:1])
	actortest.Equal(t, "undelivered after one more", d.undelivered, wire.SetOf(ids[0]))
}

func TestRefusalsAreForgottenByNumber(t *testing.T) {
	refusals, now, ids := NewRefusals(), time.Unix(1, 0), numbered(limits.RefusedEvents+1)
	for i, id := range ids {
		refusals.record(id, false, now.Add(time.Hour))
		if i >= limits.RefusedEvents-1 {
			actortest.Equal(t, "the first stands", refusals.stands(ids[0], false, now), i < limits.RefusedEvents)
		}
	}
}

func TestRefusalsAreForgottenByAge(t *testing.T) {
	now, event := time.Unix(1, 0), &wire.Event{ID: wire.ID{1}}
	a := &Actor{refusals: NewRefusals(), downloads: downloads{judging: map[wire.ID][]download{event.ID: {{Heard: messages.Heard{Event: event}}}}}}
	a.judged(nil, messages.Judged{ID: event.ID, Verdict: wire.Refuse(wire.Blocked, "no")}, now)
	for age, stands := range map[time.Duration]bool{limits.RefusedAge - time.Second: true, limits.RefusedAge: false} {
		actortest.Equal(t, "it stands after "+age.String(), a.refusals.stands(event.ID, false, now.Add(age)), stands)
	}
}

func TestACrowdedSecondIsDividedOnlyWhileThereIsRoom(t *testing.T) {
	event := &wire.Event{CreatedAt: 9}
	for _, queued := range []int{limits.PeerTasks - 1, limits.PeerTasks} {
		crowded := &job{task: task{filter: wire.Filter{Until: new(event.CreatedAt)}}, received: []*wire.Event{event, event, event}}
		a := &Actor{tasks: make([]task, queued), session: &session{job: crowded}}
		a.paged()
		actortest.Equal(t, "tasks", len(a.tasks), limits.PeerTasks)
	}
}
