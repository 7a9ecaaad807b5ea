package node_test

import (
	"testing"
	"testing/synctest"

	"graspd/actors/actortest"
	"graspd/messages"
)

func TestDescribingNeitherStartsNorKeepsAnActor(t *testing.T) {
	run(t, func(t *testing.T, b *bench) {
		tool := messages.Repo("tool")
		expect := func(running int) {
			t.Helper()
			synctest.Wait()
			actortest.Equal(t, "described", b.Describe(tool) != nil, running > 0)
			actortest.Equal(t, "running", len(b.Running(messages.RoleRepo)), running)
			actortest.Equal(t, "pending", b.Loads()[messages.RoleRepo].Pending, running)
		}
		expect(0)
		b.store.gate = make(chan struct{})
		b.Send(tool, messages.Settle{})
		expect(1)
		close(b.store.gate)
		expect(0)
	})
}
