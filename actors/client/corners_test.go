package client_test

import "testing"

func TestACursorWhoseReadPanicsDuringAWriteIsClosed(t *testing.T) {
	b := newBench(t, "one", "two")
	b.subscribe("s")
	b.Step()
	b.Work = b.Work[:1] // the write goes on, and the second read has panicked
	b.Actor.Abandon(b.Context, nil)
	b.Finish()
}
