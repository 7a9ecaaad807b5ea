package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"
)

// Run runs a command to its end. If the context ends, or Stdin or Stdout fails,
// it stops git and returns that cause, wrapped. If git fails by itself, the
// error wraps an *ExitError. Git may first wait for memory, and is held to the
// runner's limits, for which the error wraps ErrBusy or ErrHung.
func (runner *Runner) Run(ctx context.Context, command Command) error {
	if err := runner.run(ctx, command); err != nil {
		return fmt.Errorf("git %s: %w", command.subcommand(), err)
	}
	return nil
}

// Output runs a command whose output is known to be small, and returns it.
func (runner *Runner) Output(ctx context.Context, command Command) (string, error) {
	var output strings.Builder
	command.Stdout = &output
	err := runner.Run(ctx, command)
	return output.String(), err
}

func (runner *Runner) run(ctx context.Context, command Command) error {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	process, err := runner.prepare(ctx, command)
	if err != nil {
		return err
	}
	var stderr tail
	var traffic traffic
	process.Stderr = &stderr
	if command.Stderr != nil {
		process.Stderr = io.MultiWriter(&stderr, command.Stderr)
	}
	if command.Stdin != nil {
		process.Stdin = abortingReader{command.Stdin, abort, &traffic}
	}
	if command.Stdout != nil {
		process.Stdout = abortingWriter{command.Stdout, abort, &traffic}
	}

	if runner.asUser {
		err = process.Run()
	} else {
		err = runner.supervise(ctx, process, &traffic, abort)
	}
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		return &ExitError{Code: exit.ExitCode(), Stderr: stderr.String(), status: exit.String()}
	}
	if errors.Is(err, exec.ErrWaitDelay) {
		return nil // Git succeeded, and left a daemon such as a credential cache.
	}
	return err
}

// supervise is process.Run within the limits. It calls abort if it ends git.
func (runner *Runner) supervise(ctx context.Context, process *exec.Cmd, traffic *traffic, abort context.CancelCauseFunc) error {
	budget := runner.budget
	claim := budget.open(jobOf(ctx))
	defer budget.close(claim)
	if !budget.resize(claim, startBytes) {
		if err := budget.await(ctx, claim); err != nil {
			return err
		}
	}
	if err := process.Start(); err != nil {
		return err
	}

	watcher := &watcher{limits: runner.limits, budget: budget, claim: claim, process: process.Process, traffic: traffic, claimedBytes: startBytes}
	// Watching outlasts a cancellation, since children that outlive git can keep Wait from returning.
	watching, stop := context.WithCancel(context.WithoutCancel(ctx))
	var watched sync.WaitGroup
	defer watched.Wait()
	defer stop()
	watched.Go(func() {
		if err := watcher.watch(watching); err != nil {
			abort(err)
			watcher.signal(syscall.SIGKILL)
			budget.close(claim) // Wait may yet have to outlast a slow client
		}
	})
	return process.Wait()
}

func (runner *Runner) prepare(ctx context.Context, command Command) (*exec.Cmd, error) {
	var settings []string
	if !runner.asUser {
		settings = settingsFor(command.subcommand())
	}
	arguments, err := command.arguments(settings)
	if err != nil {
		return nil, err
	}
	process := exec.CommandContext(ctx, runner.path, arguments...)
	process.Dir = command.Directory
	if runner.asUser {
		// It stays in the terminal's process group, where it can prompt, and is
		// given time to remove its lock files.
		process.Env = append(process.Environ(), command.Environment...)
		process.Cancel = func() error { return process.Process.Signal(syscall.SIGTERM) }
		process.WaitDelay = 2 * time.Second
		return process, nil
	}
	// Git's children do the heavy work, so they must die with it.
	process.Env = append(cleanEnvironment(), command.Environment...)
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	process.Cancel = func() error { return syscall.Kill(-process.Process.Pid, syscall.SIGKILL) }
	return process, nil
}
