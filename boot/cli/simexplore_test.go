package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"graspd/sim/explore"
	"graspd/sim/history"
)

func TestSimExploreTracesTheSameOnAnyNumberOfCores(t *testing.T) {
	var outputs []string
	for _, cores := range []string{"1", "8"} {
		command := graspd(t, t.TempDir(), "sim", "explore", "--seed", "5", "--runs", "3", "--trace", "--jobs", cores)
		var stderr strings.Builder
		// Without GOCOVERDIR, a binary built with -cover complains on stderr.
		command.Env, command.Stderr = append(command.Env, "GOMAXPROCS="+cores, "GOCOVERDIR="+t.TempDir()), &stderr
		stdout, err := command.Output()
		if err != nil || stderr.Len() > 0 {
			t.Fatalf("%v: %s", err, &stderr)
		}
		outputs = append(outputs, string(stdout))
	}
	if outputs[0] != outputs[1] {
		t.Error("the outputs differ")
	}
	landmarks := regexp.MustCompile(`(?m)^(seed \d+|No rule.*)$`).FindAllString(outputs[0], -1)
	if !slices.Equal(landmarks, []string{"seed 5", "seed 6", "seed 7", "No rule was broken in 3 runs, with seeds 5 to 7."}) || !strings.Contains(outputs[0], " Submit{") {
		t.Errorf("printed %q in %d bytes", landmarks, len(outputs[0]))
	}
}

// exploreBroken reports runs of which the second breaks a rule, which the real node cannot be made to do.
func exploreBroken(t *testing.T, shrunk string) (stdout string, err error) {
	t.Helper()
	var out strings.Builder
	e := exploration{Search: explore.Search{First: 6, Count: 3}, out: &out, progress: io.Discard, shrink: func(context.Context, explore.Run) string { return shrunk }}
	err = e.report(t.Context(), slices.Values([]explore.Run{
		{Seed: 6},
		{Seed: 7, Violation: &history.Violated{Rule: "durability", Problem: "S1 is lost"}},
		{Seed: 8, Violation: &history.Violated{Rule: "fairness"}},
	}))
	return out.String(), err
}

func TestSimExploreSavesTheFirstViolation(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, err := exploreBroken(t, "node crashes\n")
	const want = `Seed 7 breaks the rule "durability": S1 is lost

node crashes

That scenario is saved as seed-7.sim. To play it, or the whole story again:
  graspd sim run seed-7.sim
  graspd sim explore --seed 7 --runs 1
`
	if stdout != want || err == nil || err.Error() != `seed 7 breaks the rule "durability"` {
		t.Errorf("printed %s%v", stdout, err)
	}
	if again, _ := exploreBroken(t, "node crashes\n"); again != want {
		t.Errorf("then printed %s", again)
	}
	if other, _ := exploreBroken(t, "feed panics\n"); !strings.Contains(other, "graspd sim run seed-7-2.sim\n") {
		t.Errorf("for another scenario, printed %s", other)
	}
	if readText(t, "seed-7.sim") != "node crashes\n" || readText(t, "seed-7-2.sim") != "feed panics\n" {
		t.Error("a file does not have its own scenario")
	}
}

func TestSimExploreKeepsGoing(t *testing.T) {
	runs := []explore.Run{
		{Seed: 6, Violation: &history.Violated{Rule: "fairness"}},
		{Seed: 7, Violation: &history.Violated{Rule: "durability"}},
		{Seed: 8},
		{Seed: 9, Violation: &history.Violated{Rule: "fairness"}},
	}
	const summary = `
Seeds that broke each rule, in 4 runs, with seeds 6 to 9:
  durability (1): 7
  fairness (2): 6 9
`
	ctx, interrupt := context.WithCancelCause(t.Context())
	interrupt(errors.New("interrupted"))
	for count, want := range map[int]string{
		4:  "3 of 4 runs broke a rule",
		10: "interrupted after 4 of 10 runs, 3 of which broke a rule; the rest are --seed 10 --runs 6",
	} {
		t.Chdir(t.TempDir())
		var out strings.Builder
		e := exploration{
			Search: explore.Search{First: 6, Count: count}, keepGoing: true, out: &out, progress: io.Discard,
			shrink: func(_ context.Context, run explore.Run) string { return run.Violation.Rule },
		}
		err := e.report(ctx, slices.Values(runs))
		if err == nil || err.Error() != want || !strings.HasSuffix(out.String(), summary) {
			t.Errorf("printed %s%v", &out, err)
		}
		if readText(t, "seed-6.sim") != "fairness" || readText(t, "seed-7.sim") != "durability" || readText(t, "seed-9.sim") != "fairness" {
			t.Error("a file does not have its own scenario")
		}
	}
}

func TestSimExploreShowsWhatItCannotSave(t *testing.T) {
	gone := t.TempDir()
	t.Chdir(gone)
	if err := os.Remove(gone); err != nil {
		t.Fatal(err)
	}
	stdout, err := exploreBroken(t, "node crashes\n")
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(stdout, "\nnode crashes\n") || strings.Contains(stdout, "sim run") {
		t.Errorf("printed %s%v", stdout, err)
	}
}

func TestSimExploreDoesNotPassWhenInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancelCause(t.Context())
	interrupt(errors.New("interrupted"))
	var stdout, stderr strings.Builder
	status := run(ctx, "test", []string{"sim", "explore"}, &stdout, &stderr)
	if status != 1 || stdout.Len() > 0 || !strings.Contains(stderr.String(), "interrupted after 0 of 200 runs") {
		t.Errorf("status %d, %q, %q", status, &stdout, &stderr)
	}
}
