package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// life is how long from now the release actor's sweep will leave an event.
func (b *bench) life(event *wire.Event) (left time.Duration) {
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) error {
		record, err := reader.Get(event.ID)
		left = record.DiscardAt.Sub(b.Now())
		return err
	}), nil)
	return left
}

func TestAnExpiredAnnouncementCanBeRevivedOnlySoLong(t *testing.T) {
	b := newBench(t)
	announced := b.submit(announcement("alice", 0), held)
	b.wait(30 * time.Minute)
	actortest.Equal(t, "its life", b.life(announced), limits.LapsedAnnouncementAge)
}

func TestOnePushCannotDeferExpiryForever(t *testing.T) {
	b := newHosted(t)
	signed := b.submit(state("alice", 1, "main=B"), held)
	b.beginPush("alice", "main=B")
	b.wait(30*time.Minute + limits.Deferral - time.Second)
	b.expect(stored.Held, signed)
	actortest.Equal(t, "its life", b.life(signed), time.Second)
}
