// Package gittest gives tests working copies and an ordinary git host on
// loopback, both driven by the real git and deaf to the user's configuration.
// It must never import the rest of gitproto, whose tests depend on it, nor be
// imported by anything but tests.
package gittest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"graspd/messages/nip34"
)

// commandTimeout turns a hung git into a failed test.
const commandTimeout = time.Minute

// Environment is a whole environment for git: a fixed author and date, and no
// configuration, proxy or prompt.
func Environment() []string {
	return []string{
		"PATH=" + os.Getenv("PATH"), "LC_ALL=C", "GIT_TERMINAL_PROMPT=0",
		"GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_TEMPLATE_DIR=",
		"GIT_AUTHOR_NAME=Tester", "GIT_AUTHOR_EMAIL=tester@example.com", "GIT_AUTHOR_DATE=1700000000 +0000",
		"GIT_COMMITTER_NAME=Tester", "GIT_COMMITTER_EMAIL=tester@example.com", "GIT_COMMITTER_DATE=1700000000 +0000",
	}
}

// Try runs git in dir and returns its trimmed output. An error includes what git complained of.
func Try(dir string, args ...string) (string, error) {
	output, err := run(dir, nil, args...)
	return strings.TrimSpace(string(output)), err
}

// Git is Try for a command that must succeed.
func Git(t testing.TB, dir string, args ...string) string {
	t.Helper()
	output, err := Try(dir, args...)
	if err != nil {
		t.Fatal(err)
	}
	return output
}

func run(dir string, input io.Reader, args ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commandTimeout)
	defer cancel()
	var complaint bytes.Buffer
	command := exec.CommandContext(ctx, "git", args...)
	command.Dir, command.Env, command.Stdin, command.Stderr = dir, Environment(), input, &complaint
	command.WaitDelay = 10 * time.Second
	output, err := command.Output()
	if err != nil {
		return output, fmt.Errorf("git %s: %w\n%s", strings.Join(args, " "), err, &complaint)
	}
	return output, nil
}

// Fsck fails the test unless the repository in dir is sound and complete.
func Fsck(t testing.TB, dir string) {
	t.Helper()
	Git(t, dir, "fsck", "--full", "--no-dangling")
}

// LsRemote returns what a URL or an absolute path advertises, without peeled
// tags. Head is empty if the default branch does not exist.
func LsRemote(t testing.TB, url string) nip34.Refs {
	t.Helper()
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	for line := range strings.Lines(Git(t, os.TempDir(), "ls-remote", "--symref", "--", url)) {
		value, name, _ := strings.Cut(strings.TrimSpace(line), "\t")
		target, symbolic := strings.CutPrefix(value, "ref: ")
		switch {
		case symbolic && name == "HEAD":
			refs.Head = nip34.RefName(target)
		case !symbolic && name != "HEAD" && !strings.HasSuffix(name, "^{}"):
			refs.Tips[nip34.RefName(name)] = nip34.ObjectID(value)
		}
	}
	return refs
}
