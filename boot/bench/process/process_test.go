package process

import (
	"testing"
	"time"
)

func TestCPUIncludesChildrenThatHaveEnded(t *testing.T) {
	if !Measurable {
		t.Skip("needs /proc")
	}
	var children time.Duration
	for git := (Git{Stdin: make([]byte, 8<<20)}); children < 5*tick; {
		used, err := git.Time(t.Context(), "hash-object", "--stdin")
		if err != nil {
			t.Fatal(err)
		}
		children += used
	}
	own, err := Self().OwnCPU()
	if err != nil {
		t.Fatal(err)
	}
	// Their user and system times are each rounded down to a tick.
	if total, err := Self().CPU(); err != nil || own == 0 || total < own+children-2*tick {
		t.Errorf("got %v, %v; this process has used %v and its children %v", total, err, own, children)
	}
}
