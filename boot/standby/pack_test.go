package standby

import (
	"math/rand/v2"
	"testing"

	"graspd/messages/limits"
)

func TestALargePackResumes(t *testing.T) {
	const batch, packBytes, chatter = limits.LinkBatchBytes, 8 * limits.LinkBatchBytes, 100_000
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	standby.start()
	tool, line := primary.host("tool"), primary.line
	standby.awaitServed(tool.state)
	noise := make([]byte, packBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	tip := tool.CommitFile("noise", noise)

	// Each break falls in the middle of a batch, and should cost no more than that batch.
	line.cutAfter(2*batch + batch/2)
	tool.push(primary)
	scene.eventually("the first break", line.hasBeenCut)
	standby.expectUnserved(tool.state)
	standby.kill()
	standby.start()

	line.cutAfter(2*batch + batch/2)
	line.mend()
	scene.eventually("the second break", line.hasBeenCut)
	standby.expectUnserved(tool.state)
	primary.kill()
	primary.start()

	before := line.carried().connections
	line.flipAfter(batch + batch/2)
	line.mend()
	standby.awaitServed(tool.state)
	standby.expectClone(tool, tip)
	carried := line.carried()
	if carried.connections < before+2 {
		t.Errorf("a corrupt byte did not end its connection")
	}
	// Two halves were cut off, and the corrupt batch may have been sent to its end.
	if carried.down < packBytes || carried.down > packBytes+2*batch+chatter {
		t.Errorf("%d bytes were sent for a pack of %d", carried.down, packBytes)
	}

	noise[0]++
	tip = tool.CommitFile("noise", noise)
	standby.awaitServed(tool.push(primary))
	if sent := line.carried().down - carried.down; sent > chatter {
		t.Errorf("%d bytes were sent for a change of one", sent)
	}
	standby.expectClone(tool, tip)
	standby.expectVerified(primary)
}
