package demo

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
)

// transcript takes the narration, and can interrupt the demonstration on a cue.
type transcript struct {
	strings.Builder
	cue       string
	interrupt func()
}

func (transcript *transcript) Write(line []byte) (int, error) {
	if transcript.cue != "" && strings.Contains(string(line), transcript.cue) {
		transcript.interrupt()
	}
	return transcript.Builder.Write(line)
}

// play runs the demonstration and checks that it leaves no files.
func play(t *testing.T, interruptAt string) (string, error) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out := &transcript{cue: interruptAt, interrupt: cancel}
	err := Run(ctx, out, "test")
	t.Log("\n" + out.String())
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("left %v behind (%v)", left, err)
	}
	return out.String(), err
}

func TestTellsTheWholeStoryInOrder(t *testing.T) {
	rest, err := play(t, "")
	if err != nil {
		t.Fatal(err)
	}
	for _, phrase := range []string{
		"sends announcement", "purgatory:", "sends state", "purgatory:", "with 0 events",
		"503 Service Unavailable", "for 3 objects and their history: 200 OK",
		"receives", "receives", "refs/tags/v1.0", "all 34 objects sound",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Fatalf("%q is missing or out of order", phrase)
		}
	}
}

func TestInterruptionIsAnErrorAndCleansUp(t *testing.T) {
	narration, err := play(t, "then hunts")
	if !errors.Is(err, context.Canceled) || strings.Contains(narration, "receives") {
		t.Errorf("got %v", err)
	}
}
