package link_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

func TestAPeerThatTalksOnButSendsNoPackIsDropped(t *testing.T) {
	b := connected()
	b.Tell(messages.Ask{Request: linkwire.GetPack{}, ReplyTo: caller})
	for range limits.LinkPackTimeout / time.Second {
		actortest.Equal(t, "closed early", b.closed, nil)
		b.answer(linkwire.GetSummary{})
		b.Wait(time.Second, func() {})
	}
	actortest.Equal(t, "closed", b.closed, []messages.Channel{1})
}
