package hostile

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"graspd/messages/limits"
)

// Together these pushes would take twice the cap. Each is unpacked in full before it is found to lack its commit.
func TestCostlyPushesTakeTurns(t *testing.T) {
	const pushes, unpackedBytes = 8, 96 * limits.MiB
	node := startNode(t, "--git-memory-bytes", "192MiB")
	node.publish(node.announcement("project"))
	base := noise(64 * limits.KiB)
	node.push("project", tree(base), base)

	node.capped("costly pushes", "all were answered", func() string {
		answers := make([]string, pushes)
		var pushing sync.WaitGroup
		for i := range pushes {
			body := append(uploadOf(i), packOf(repeat(base, unpackedBytes/len(base.content), byte(i)))...)
			pushing.Go(func() { answers[i] = node.post("project", "git-receive-pack", body) })
		}
		pushing.Wait()
		all := strings.Join(answers, "")
		unpacked, refused := strings.Count(all, "lacks a wanted object"), strings.Count(all, "this node is busy")
		node.Logf("%d were unpacked, and %d refused as busy", unpacked, refused)
		if unpacked < pushes/2 || unpacked+refused != pushes {
			return fmt.Sprint(answers)
		}
		return "all were answered"
	})
	node.eventually(node.leftovers)
	node.push("project", tree(base, base))
}
