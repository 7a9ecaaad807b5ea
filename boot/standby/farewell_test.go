package standby

import (
	"testing"

	"graspd/messages/wire"
)

func TestAnOwnerLeavesOnANodeThatNeverServedTheRepository(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.line.cut()
	primary.start()
	standby.start()
	tool := primary.host("tool")
	standby.publish(tool.announce(standby))
	standby.publish(tool.owner.sign(wire.KindAnnouncement, tool.d()))

	primary.line.mend()
	primary.awaitOnly()
	standby.awaitOnly()
}
