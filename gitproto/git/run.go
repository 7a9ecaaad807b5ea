package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// Run runs a command to its end. If the context ends, or Stdin or Stdout fails,
// it stops git and returns that cause, wrapped. If git fails by itself, the
// error wraps an *ExitError.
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
	process.Stderr = &stderr
	if command.Stderr != nil {
		process.Stderr = io.MultiWriter(&stderr, command.Stderr)
	}
	if command.Stdin != nil {
		process.Stdin = abortingReader{command.Stdin, abort}
	}
	if command.Stdout != nil {
		process.Stdout = abortingWriter{command.Stdout, abort}
	}

	err = process.Run()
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

// abortingReader and abortingWriter make a stream's failure the cause of the
// command's, which would otherwise be git's complaint about a closed pipe.
type abortingReader struct {
	reader io.Reader
	abort  context.CancelCauseFunc
}

func (stream abortingReader) Read(buffer []byte) (int, error) {
	count, err := stream.reader.Read(buffer)
	if err != nil && err != io.EOF {
		stream.abort(err)
	}
	return count, err
}

type abortingWriter struct {
	writer io.Writer
	abort  context.CancelCauseFunc
}

func (stream abortingWriter) Write(data []byte) (int, error) {
	count, err := stream.writer.Write(data)
	if err != nil {
		stream.abort(err)
	}
	return count, err
}
