package process

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec" //nolint:depguard // the baseline is git as it comes, without the node's settings
	"strings"
	"syscall"
	"time"
)

// GitEnvironment leaves git its defaults, without anyone's configuration or proxy.
// It follows no redirect, which could leave loopback, and gives up on a silent server.
func GitEnvironment() []string {
	return []string{
		"PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_TERMINAL_PROMPT=0",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=http.followRedirects", "GIT_CONFIG_VALUE_0=false",
		"GIT_HTTP_LOW_SPEED_LIMIT=1", "GIT_HTTP_LOW_SPEED_TIME=120",
	}
}

// GitPath is where git is.
func GitPath() (string, error) { return exec.LookPath("git") }

// Git is how git is to be run.
type Git struct {
	Directory   string
	Environment []string
	Stdin       []byte
	Stdout      io.Writer
}

// Time runs git, and returns the CPU time of it and its children.
func (git Git) Time(ctx context.Context, arguments ...string) (time.Duration, error) {
	var stderr strings.Builder
	command := exec.CommandContext(ctx, "git", arguments...)
	command.Dir, command.Env = git.Directory, append(GitEnvironment(), git.Environment...)
	command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(git.Stdin), git.Stdout, &stderr
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	if err := command.Run(); err != nil {
		return 0, fmt.Errorf("git %s: %w: %.500s", strings.Join(arguments, " "), err, strings.TrimSpace(stderr.String()))
	}
	return command.ProcessState.UserTime() + command.ProcessState.SystemTime(), nil
}

// Run is Time for whoever needs no time.
func (git Git) Run(ctx context.Context, arguments ...string) error {
	_, err := git.Time(ctx, arguments...)
	return err
}

// Output runs git and returns what it prints, trimmed.
func (git Git) Output(ctx context.Context, arguments ...string) (string, error) {
	var output strings.Builder
	git.Stdout = &output
	err := git.Run(ctx, arguments...)
	return strings.TrimSpace(output.String()), err
}
