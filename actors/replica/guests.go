package replica

import (
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// A guest is an announcement that is served here without a repository, because
// another lists its author. No proof shows that a source hosts one, so it is asked.

func isGuest(record stored.Record) bool {
	return record.Event.Kind == wire.KindAnnouncement && record.Status == stored.Served && !record.Hosted
}

func readGuests(reader stored.Reader) (guests []wire.ID, err error) {
	announcements, err := reader.ServedOfKind(wire.KindAnnouncement)
	for _, id := range announcements {
		record, err := reader.Get(id)
		if err != nil {
			return nil, err
		}
		if isGuest(record) {
			guests = append(guests, id)
		}
	}
	return guests, err
}

func (s *source) noteGuests(changed messages.Changed, now time.Time) {
	for _, record := range changed.Removed {
		s.guests.drop(record.Event.ID)
	}
	for _, record := range changed.Stored {
		if isGuest(record) {
			s.guests.hurry(record.Event.ID, now)
		} else {
			s.guests.drop(record.Event.ID)
		}
	}
}

// inquire offers again, on a source's word, the guests that it hosts. It returns when more are due.
func (a *Actor) inquire(ctx actors.Context, s *source) time.Time {
	if s.role < linked.Maintainer || s.deliveries >= deliverySlots {
		return time.Time{}
	}
	var ids []wire.ID
	for len(ids) < deliveryEvents {
		id, due := s.guests.take(ctx.Now())
		if !due {
			break
		}
		ids = append(ids, id)
	}
	if len(ids) == 0 {
		return s.guests.next()
	}
	s.deliveries++
	a.ask(ctx, s, linkwire.GetEvents{IDs: ids}, func(ctx actors.Context, answer linkwire.Body) {
		s.deliveries--
		batch, _ := answer.(linkwire.Events)
		asked := wire.SetOf(ids...)
		for _, event := range batch.Events {
			if event.Hosted && event.Verified != nil && asked.Allows(event.Verified.ID) && s.role >= linked.Maintainer {
				delete(asked, event.Verified.ID)
				submit(ctx, s, event.Verified, endorsementOf(event))
			}
		}
		for _, id := range ids {
			s.guests.putOff(id, ctx.Now(), refusedPause)
		}
	})
	return time.Time{}
}
