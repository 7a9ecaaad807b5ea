package git_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"graspd/gitproto/git"
	"graspd/messages/limits"
)

const stall = 300 * time.Millisecond

func within(t *testing.T, adjust func(*git.Limits)) *git.Runner {
	t.Helper()
	chosen := git.DefaultLimits()
	adjust(&chosen)
	return find(t).Within(chosen)
}

// Each script's children hold git's pipes, so Run returns only if they are ended as well.
func TestAHungGitIsEndedWithItsChildren(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]string{
		"asleep":              "sleep 900 & wait",
		"outlived by a child": "sleep 900 &",
		"only keeping alive":  `while sleep 0.2; do printf '0005\001'; done`,
	} {
		runner := within(t, func(limits *git.Limits) { limits.Stall = stall })
		_, err := runner.Output(t.Context(), shell(script))
		if load := runner.Load(); !errors.Is(err, git.ErrHung) || load != (git.Load{LimitBytes: load.LimitBytes, Hung: 1}) {
			t.Errorf("%s: got %v, and %+v", name, err, load)
		}
	}
}

func TestAGitThatComputesHasTheLongerDeadline(t *testing.T) {
	t.Parallel()
	runner := within(t, func(limits *git.Limits) { limits.Stall, limits.RemoteSilence = stall, 3*stall })
	const spin = "nice sh -c 'while :; do :; done'"
	if err := runner.Run(git.Remote(t.Context()), shell(spin)); !errors.Is(err, git.ErrHung) {
		t.Errorf("a transfer got %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*stall)
	defer cancel()
	if err := runner.Run(ctx, shell(spin)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a repack got %v", err)
	}
}

func TestAGitThatWaitsForASlowClientGoesOn(t *testing.T) {
	t.Parallel()
	// The stall is long, since the moments between two reads count towards it.
	runner := within(t, func(limits *git.Limits) { limits.Stall = time.Second })
	patient := within(t, func(limits *git.Limits) { limits.Stall = 3 * time.Second / 2 })
	// A watcher's clock slows down with the machine, so the client's pauses are timed by another watcher.
	outlastStall := func() {
		if err := patient.Run(t.Context(), shell("sleep 900")); !errors.Is(err, git.ErrHung) {
			t.Errorf("a sleeping git got %v", err)
		}
	}
	input, sender := io.Pipe()
	command := shell("cat; head -c 1000000 /dev/zero")
	command.Stdin = input
	pauseOnce := sync.OnceFunc(outlastStall)
	command.Stdout = writerFunc(func() error {
		pauseOnce()
		return nil
	})
	ended := make(chan error, 1)
	go func() { ended <- runner.Run(t.Context(), command) }()
	outlastStall()
	_ = sender.Close()
	if err := <-ended; err != nil {
		t.Error(err)
	}
}

// hog is a git whose grandchild holds 40 MB until its input is closed.
type hog struct {
	input io.Closer
	ended chan error
	// idFile has the process id of its shell, from before it takes the memory.
	idFile string
}

func startHog(t *testing.T, runner *git.Runner) hog {
	t.Helper()
	input, sender := io.Pipe()
	context.AfterFunc(t.Context(), func() { _ = sender.Close() })
	started := hog{input: sender, ended: make(chan error, 1), idFile: filepath.Join(t.TempDir(), "id")}
	command := shell(`printf $$ >"$ID_FILE"; (head -c 40000000 /dev/zero; cat) | tail -c 40000000 >/dev/null`)
	command.Environment = append(command.Environment, "ID_FILE="+started.idFile)
	command.Stdin = input
	go func() { started.ended <- runner.Run(git.Remote(t.Context()), command) }()
	return started
}

func (hog hog) stopped() bool {
	id, _ := os.ReadFile(hog.idFile)
	status, _ := os.ReadFile("/proc/" + string(id) + "/status")
	return strings.Contains(string(status), "(stopped)")
}

func awaitLoad(t *testing.T, runner *git.Runner, reached func(git.Load) bool) {
	t.Helper()
	for deadline := time.After(time.Minute); !reached(runner.Load()); {
		select {
		case <-time.After(5 * time.Millisecond):
		case <-deadline:
			t.Fatalf("the load stays at %+v", runner.Load())
		}
	}
}

func TestAGitThatOutgrowsTheBudgetWaitsItsTurn(t *testing.T) {
	t.Parallel()
	runner := within(t, func(chosen *git.Limits) { chosen.MemoryBytes = 64 * limits.MiB })
	first := startHog(t, runner)
	awaitLoad(t, runner, func(load git.Load) bool { return load.ClaimedBytes > 40e6 })
	second := startHog(t, runner)
	// A claim waits before its process is stopped, and until then the process could still end.
	awaitLoad(t, runner, func(load git.Load) bool { return load.Waiting == 1 && second.stopped() })
	_ = second.input.Close()

	output, err := runner.Output(git.Remote(t.Context()), git.Command{Words: git.Words("version")})
	if !strings.HasPrefix(output, "git version") {
		t.Errorf("a small command gave %q, %v", output, err)
	}
	if !second.stopped() {
		t.Fatal("the second went on before its turn")
	}
	_ = first.input.Close()
	if err := errors.Join(<-first.ended, <-second.ended); err != nil {
		t.Error(err)
	}
	if load := runner.Load(); load != (git.Load{LimitBytes: load.LimitBytes}) {
		t.Errorf("left over: %+v", load)
	}
}

func TestAPausedGitIsEndedWhenItsWaitIsOver(t *testing.T) {
	t.Parallel()
	runner := within(t, func(chosen *git.Limits) { chosen.MemoryBytes, chosen.MemoryWait = 64*limits.MiB, stall })
	first := startHog(t, runner)
	awaitLoad(t, runner, func(load git.Load) bool { return load.ClaimedBytes > 40e6 })
	second := startHog(t, runner)
	awaitLoad(t, runner, func(load git.Load) bool { return load.Refused == 1 && load.Running == 1 })
	_ = errors.Join(first.input.Close(), second.input.Close())
	if err := <-second.ended; !errors.Is(err, git.ErrBusy) {
		t.Errorf("the second got %v", err)
	}
	if err := <-first.ended; err != nil {
		t.Errorf("the first got %v", err)
	}
}
