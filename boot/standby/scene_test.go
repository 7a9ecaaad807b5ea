// Package standby tests linked nodes as their operators meet them: as processes,
// with real git, over lines that can be cut. Its nodes must never be allowed to
// sync or hunt on loopback, so that whatever one gets from another came by the link.
package standby

import (
	"context"
	"errors"
	"flag"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"graspd/boot/cli"
	"graspd/gitproto/gittest"
)

// patience turns a wait that would never end into a failure.
const patience = 4 * time.Minute

// TestMain lets the test binary stand in for graspd.
func TestMain(m *testing.M) {
	if os.Getenv("BE_GRASPD") == "" {
		// These tests mostly wait for the disk and for timers, so more of them than cores may run.
		_ = flag.Set("test.parallel", "4")
		os.Exit(m.Run())
	}
	if os.Getenv("END_WITH_STDIN") != "" {
		go func() { // so that no node outlives a test binary that was killed
			_, _ = io.Copy(io.Discard, os.Stdin)
			os.Exit(1)
		}()
	}
	os.Exit(cli.Main("test"))
}

// scene is one test's nodes, lines and people. Its methods fail the test.
type scene struct {
	testing.TB
	ctx  context.Context
	home string
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return &scene{TB: t, ctx: ctx, home: t.TempDir()}
}

func (scene *scene) check(err error) {
	scene.Helper()
	if err != nil {
		scene.Fatal(err)
	}
}

func (scene *scene) eventually(what string, holds func() bool) {
	scene.Helper()
	for ticks := time.Tick(50 * time.Millisecond); !holds(); {
		select {
		case <-ticks:
		case <-scene.ctx.Done():
			scene.Fatalf("never happened: %s", what)
		}
	}
}

func (scene *scene) command(ctx context.Context, args ...string) *exec.Cmd {
	self, err := os.Executable()
	scene.check(err)
	command := exec.CommandContext(ctx, self, args...)
	command.Dir = scene.home
	command.Env = append(gittest.Environment(), "BE_GRASPD=1", "HOME="+scene.home, "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	return command
}

// outcome is how a command ended.
type outcome struct {
	stdout, stderr string
	status         int
}

func (scene *scene) try(args ...string) outcome {
	scene.Helper()
	var stdout, stderr strings.Builder
	command := scene.command(scene.ctx, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); !errors.As(err, new(*exec.ExitError)) {
		scene.check(err)
	}
	return outcome{strings.TrimSpace(stdout.String()), stderr.String(), command.ProcessState.ExitCode()}
}

// graspd runs a command that must succeed, and returns its output.
func (scene *scene) graspd(args ...string) string {
	scene.Helper()
	ended := scene.try(args...)
	if ended.status != 0 {
		scene.Fatalf("graspd %s exited with %d:\n%s\n%s", strings.Join(args, " "), ended.status, ended.stdout, ended.stderr)
	}
	return ended.stdout
}

func (scene *scene) expectText(text string, parts ...string) {
	scene.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			scene.Fatalf("want %q in:\n%s", part, text)
		}
	}
}
