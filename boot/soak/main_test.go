//go:build linux

package soak

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"testing"
	"time"

	"graspd/boot/cli"
	"graspd/gitproto/gittest"
)

// patience turns a wait that would never end into a failure.
const patience = 3 * time.Minute

var program = flag.String("graspd", "", "absolute path of the graspd to test; by default the test's own program stands in")

func TestMain(m *testing.M) {
	if os.Getenv("BE_GRASPD") != "" {
		os.Exit(cli.Main("test"))
	}
	if flag.Parse(); *program == "" {
		*program = must(os.Executable())
	}
	m.Run()
}

// command runs graspd, or a tool that runs it, away from any .env file.
func command(ctx context.Context, words ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Dir, command.Env = "/", append(gittest.Environment(), "BE_GRASPD=1", "GORACE=atexit_sleep_ms=0")
	return command
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func patiently(t *testing.T) (context.Context, context.CancelFunc) {
	return context.WithTimeout(t.Context(), patience)
}

// eventually is for the conditions of which nobody is told.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(5*time.Millisecond + time.Since(began)/50) {
		if time.Since(began) > patience {
			t.Fatalf("never happened: %s", what)
		}
	}
}
