package roster

import (
	"container/list"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// parking keeps synced events that were refused as unrelated, each filed under
// everything whose arrival could change that.
type parking struct {
	// queue holds *parked, oldest first.
	queue   list.List
	byID    map[wire.ID]*list.Element
	waiting map[cause][]*wire.Event
	bytes   int
}

type parked struct {
	event     *wire.Event
	expiresAt time.Time
	// offered is set while it awaits a verdict, and outdated if a cause has come since.
	offered, outdated bool
}

// cause is an event that has yet to come: one id, any version at an address, or
// any announcement with an identifier, for which the address has no author.
type cause struct {
	id      wire.ID
	address wire.Address
}

func anyAnnouncement(event *wire.Event) cause {
	return cause{address: wire.Address{Kind: wire.KindAnnouncement, D: event.Value("d")}}
}

func causesOf(event *wire.Event) (causes []cause) {
	if event.Kind == wire.KindAnnouncement || event.Kind == wire.KindState {
		return []cause{anyAnnouncement(event)}
	}
	seen := wire.SetOf[cause]()
	add := func(next cause) {
		if !seen.Allows(next) {
			causes, seen[next] = append(causes, next), struct{}{}
		}
	}
	for id := range event.TaggedIDs(wire.IDPointers) {
		add(cause{id: id})
	}
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		add(cause{address: address})
	}
	return causes
}

// add reports whether the event is newly parked.
func (p *parking) add(event *wire.Event, now time.Time) bool {
	causes := causesOf(event)
	if len(causes) == 0 || p.byID[event.ID] != nil {
		return false
	}
	if p.byID == nil {
		p.byID, p.waiting = map[wire.ID]*list.Element{}, map[cause][]*wire.Event{}
	}
	p.byID[event.ID] = p.queue.PushBack(&parked{event: event, expiresAt: now.Add(limits.ParkedAge)})
	p.bytes += len(event.JSON)
	for _, each := range causes {
		p.waiting[each] = append(p.waiting[each], event)
	}
	for p.queue.Len() > limits.ParkedEvents || p.bytes > limits.ParkedBytes {
		p.remove(p.oldest().event.ID)
	}
	return p.byID[event.ID] != nil
}

func (p *parking) remove(id wire.ID) {
	element := p.byID[id]
	if element == nil {
		return
	}
	event := p.queue.Remove(element).(*parked).event
	delete(p.byID, id)
	p.bytes -= len(event.JSON)
	for _, each := range causesOf(event) {
		if p.waiting[each] = slices.DeleteFunc(p.waiting[each], func(other *wire.Event) bool { return other == event }); len(p.waiting[each]) == 0 {
			delete(p.waiting, each)
		}
	}
}

// offer reports whether to submit an event now. Each has one verdict pending at
// most, since no socket's credit holds these submissions back.
func (p *parking) offer(id wire.ID) bool {
	each := p.byID[id].Value.(*parked)
	each.offered, each.outdated = true, each.offered
	return !each.outdated
}

// refused returns the event if it should be offered once more.
func (p *parking) refused(id wire.ID) *wire.Event {
	if element := p.byID[id]; element != nil {
		each := element.Value.(*parked)
		if each.offered = false; each.outdated {
			return each.event
		}
	}
	return nil
}

// waitingFor lists the events to offer again now that this one is stored. They
// stay parked until they are taken.
func (p *parking) waitingFor(record stored.Record) []*wire.Event {
	if len(p.byID) == 0 {
		return nil
	}
	events := slices.Clone(p.waiting[cause{id: record.Event.ID}])
	if address, addressed := record.Event.Address(); addressed {
		events = append(events, p.waiting[cause{address: address}]...)
	}
	if record.Event.Kind == wire.KindAnnouncement {
		events = append(events, p.waiting[anyAnnouncement(record.Event)]...)
	}
	return events
}

func (p *parking) oldest() *parked { return p.queue.Front().Value.(*parked) }

// expiresAt is when the oldest event will be dropped, or zero.
func (p *parking) expiresAt() time.Time {
	if p.queue.Len() == 0 {
		return time.Time{}
	}
	return p.oldest().expiresAt
}

func (p *parking) expire(now time.Time) {
	for actors.Due(p.expiresAt(), now) {
		p.remove(p.oldest().event.ID)
	}
}
