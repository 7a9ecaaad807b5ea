package roster

import (
	"container/list"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	// promptOffers is how often an event is offered without delay: on parking, since what it
	// lacked may have come since it was refused, and when the first of its causes comes.
	// Further offers are paced, since one announcement is a cause of every parked state with its identifier.
	promptOffers = 2
)

// parking keeps synced events that were refused as unrelated, each filed under
// everything whose arrival could change that. Every list holds *parked, oldest first.
type parking struct {
	queue   list.List
	byID    map[wire.ID]*parked
	waiting map[cause]*list.List
	bytes   int

	// prompt and repeated are the events that are due to be offered.
	prompt, repeated list.List
	// repeats counts the repeated offers in the second that ends at repeatsUntil.
	repeats      int
	repeatsUntil time.Time
}

type parked struct {
	event     *wire.Event
	expiresAt time.Time
	// offers counts those made so far.
	offers int
	// offered is set while it awaits a verdict, and outdated if a cause has come since.
	offered, outdated bool

	// These are its elements in the lists, so that leaving one takes no search. inWaiting
	// has one for each of causesOf, and inDue is nil unless it is due to be offered.
	inQueue, inDue *list.Element
	inWaiting      []*list.Element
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

// add parks an event that waits for something, and has it offered once more.
func (p *parking) add(event *wire.Event, now time.Time) {
	causes := causesOf(event)
	if len(causes) == 0 || p.byID[event.ID] != nil {
		return
	}
	if p.byID == nil {
		p.byID, p.waiting = map[wire.ID]*parked{}, map[cause]*list.List{}
	}
	added := &parked{event: event, expiresAt: now.Add(limits.ParkedAge)}
	added.inQueue = p.queue.PushBack(added)
	p.byID[event.ID] = added
	p.bytes += len(event.JSON)
	for _, each := range causes {
		if p.waiting[each] == nil {
			p.waiting[each] = list.New()
		}
		added.inWaiting = append(added.inWaiting, p.waiting[each].PushBack(added))
	}
	p.offer(added)
	for p.queue.Len() > limits.ParkedEvents || p.bytes > limits.ParkedBytes {
		p.remove(p.oldest().event.ID)
	}
}

func (p *parking) remove(id wire.ID) {
	gone := p.byID[id]
	if gone == nil {
		return
	}
	p.queue.Remove(gone.inQueue)
	if gone.inDue != nil {
		p.dueList(gone).Remove(gone.inDue)
	}
	delete(p.byID, id)
	p.bytes -= len(gone.event.JSON)
	for i, each := range causesOf(gone.event) {
		p.waiting[each].Remove(gone.inWaiting[i])
		if p.waiting[each].Len() == 0 {
			delete(p.waiting, each)
		}
	}
}

func (p *parking) dueList(each *parked) *list.List {
	if each.offers < promptOffers {
		return &p.prompt
	}
	return &p.repeated
}

// offer makes an event due. Each has one verdict pending at most, since no
// socket's credit holds these submissions back.
func (p *parking) offer(each *parked) {
	switch {
	case each.offered:
		each.outdated = true
	case each.inDue == nil:
		each.inDue = p.dueList(each).PushBack(each)
	}
}

// takeOffers returns the events to submit now. They stay parked until they are taken.
func (p *parking) takeOffers(now time.Time) (events []*wire.Event) {
	takeFirst := func(due *list.List) {
		each := due.Remove(due.Front()).(*parked)
		each.inDue, each.offered, each.outdated = nil, true, false
		each.offers++
		events = append(events, each.event)
	}
	for p.prompt.Len() > 0 {
		takeFirst(&p.prompt)
	}
	if p.repeated.Len() > 0 && !now.Before(p.repeatsUntil) {
		p.repeats, p.repeatsUntil = 0, now.Add(time.Second)
	}
	for ; p.repeated.Len() > 0 && p.repeats < limits.ParkedOffersPerSecond; p.repeats++ {
		takeFirst(&p.repeated)
	}
	return events
}

// refused has an event offered once more, if a cause came while it was being judged.
func (p *parking) refused(id wire.ID) {
	each := p.byID[id]
	if each == nil {
		return
	}
	each.offered = false
	if each.outdated {
		p.offer(each)
	}
}

// arrived has the events offered that wait for one which is now stored.
func (p *parking) arrived(record stored.Record) {
	if len(p.byID) == 0 {
		return
	}
	p.offerAll(cause{id: record.Event.ID})
	if address, addressed := record.Event.Address(); addressed {
		p.offerAll(cause{address: address})
	}
	if record.Event.Kind == wire.KindAnnouncement {
		p.offerAll(anyAnnouncement(record.Event))
	}
}

func (p *parking) offerAll(arrived cause) {
	waiting := p.waiting[arrived]
	if waiting == nil {
		return
	}
	for element := waiting.Front(); element != nil; element = element.Next() {
		p.offer(element.Value.(*parked))
	}
}

// wakeAt is when the next event is dropped or the next offers may be made, or zero.
func (p *parking) wakeAt() time.Time {
	if p.repeated.Len() > 0 {
		return actors.Earliest(p.expiresAt(), p.repeatsUntil)
	}
	return p.expiresAt()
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
