package git_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"graspd/gitproto/git"
)

func find(t *testing.T) *git.Runner {
	t.Helper()
	runner, err := git.Find(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return runner
}

func write(t *testing.T, name, content string) (folder string) {
	t.Helper()
	folder = t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o700); err != nil {
		t.Fatal(err)
	}
	return folder
}

// shell has git run a script as its child.
func shell(script string) git.Command {
	return git.Command{
		Words:       git.Words("script"),
		Environment: []string{"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=alias.script", "GIT_CONFIG_VALUE_0=!" + script},
	}
}

func TestFindChecksTheVersion(t *testing.T) {
	for banner, good := range map[string]bool{
		"git version 2.32.0": true, "git version 2.39.5 (Apple Git-154)": true, "git version 3.0.0": true,
		"git version 2.31.9": false, "git version 2.4.0": false, "git version 1.99": false, "hello": false,
	} {
		t.Setenv("PATH", write(t, "git", "#!/bin/sh\necho '"+banner+"'\n"))
		_, err := git.Find(t.Context())
		if (err == nil) != good || (err != nil && !strings.Contains(err.Error(), banner)) {
			t.Errorf("%s: got %v", banner, err)
		}
	}
	t.Setenv("PATH", t.TempDir())
	if _, err := git.Find(t.Context()); err == nil || !strings.Contains(err.Error(), "install git 2.32") {
		t.Errorf("without git: got %v", err)
	}
}

func TestAnOperandIsNeverAnOption(t *testing.T) {
	for _, runner := range []*git.Runner{find(t), find(t).AsUser()} {
		output, err := runner.Output(t.Context(), git.Command{Words: git.Words("version"), Operands: []string{"--build-options"}})
		if err == nil || output != "" {
			t.Errorf("got %q, %v", output, err)
		}
	}
}

func TestOnlyTheUsersRunnerSeesTheUsersConfiguration(t *testing.T) {
	t.Setenv("GIT_CONFIG_GLOBAL", filepath.Join(write(t, "config", "[from]\nfile = yes\n"), "config"))
	t.Setenv("GIT_CONFIG_PARAMETERS", "'from.environment=yes'")
	command := git.Command{Words: git.Words("config", "--list"), Directory: t.TempDir()}
	node, err := find(t).Output(t.Context(), command)
	if strings.Contains(node, "from.") || !strings.Contains(node, "core.hookspath") {
		t.Errorf("the node's git has %q, %v", node, err)
	}
	user, err := find(t).AsUser().Output(t.Context(), command)
	if strings.Count(user, "from.") != 2 || strings.Contains(user, "core.deltabasecachelimit") {
		t.Errorf("the user's git has %q, %v", user, err)
	}
}

func TestAFailureKeepsTheEndOfStderr(t *testing.T) {
	err := find(t).Run(t.Context(), shell("seq 100000 >&2; echo 'fatal: last words' >&2; exit 128"))
	exit, failed := errors.AsType[*git.ExitError](err)
	if !failed || len(exit.Stderr) > 4096 {
		t.Fatalf("got %.200v", err)
	}
	if complaint, _ := exit.Complaint(); complaint != "last words" {
		t.Errorf("got %q", complaint)
	}
}

func TestLocalTroubleIsNoComplaint(t *testing.T) {
	for _, exit := range []git.ExitError{
		{Code: 128, Stderr: "fatal: write error: No space left on device"},
		{Code: 128, Stderr: "error: packfile /srv/x.git/objects/pack/pack-1.pack does not match index\nfatal: bad object"},
		{Code: -1, Stderr: "error: killed"},
		{Code: 128},
	} {
		if complaint, shown := exit.Complaint(); shown {
			t.Errorf("showed %q", complaint)
		}
	}
}

type writerFunc func() error

func (write writerFunc) Write(data []byte) (int, error) { return len(data), write() }

// The child holds git's pipes, so Run returns only if it is killed as well.
func TestStoppingKillsGitsChildrenAndGivesTheCause(t *testing.T) {
	broken := errors.New("broken")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		stdin  io.Reader
		stdout io.Writer
		want   error
	}{
		{stdin: iotest.ErrReader(broken), want: broken},
		{stdout: writerFunc(func() error { return broken }), want: broken},
		{stdout: writerFunc(func() error { cancel(); return nil }), want: context.Canceled},
	} {
		command := shell("sleep 900 & echo started; wait")
		command.Stdin, command.Stdout = c.stdin, c.stdout
		if err := find(t).Run(ctx, command); !errors.Is(err, c.want) {
			t.Errorf("got %v, want %v", err, c.want)
		}
	}
}
