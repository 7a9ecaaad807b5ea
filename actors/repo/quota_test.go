package repo_test

import (
	"testing"

	"graspd/messages/policy"
	"graspd/messages/stored"
)

func TestHeldEventsMeetTheQuotaOfBytes(t *testing.T) {
	b := newBench(t)
	b.write(func(txn stored.Txn) error {
		_, err := txn.CountUsage()
		return err
	})
	announced, first, second := announcement("alice", 0), state("alice", 1, "main=B"), state("alice", 2, "main=C")
	b.configure(policy.AuthorEventBytes.Item(), int64(len(announced.JSON)+len(first.JSON)))
	// The first begins a step, so the other two are judged together.
	b.tell(offer(announced), offer(first), offer(second))
	b.expect(stored.Held, announced, first)
	b.expect(stored.Absent, second)
	clear(b.answers)
	b.submit(second, "false restricted: this would exceed your quota")
}
