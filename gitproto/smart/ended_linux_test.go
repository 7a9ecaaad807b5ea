package smart

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
)

// hangingGit is git, but for commands that match a shell pattern it stops after so many bytes of output.
func hangingGit(t *testing.T, pattern string, outputBytes int) *git.Runner {
	t.Helper()
	program, err := exec.LookPath("git")
	must(t, err)
	folder := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\ncase \"$*\" in %s) '%s' \"$@\" | head -c %d; sleep 900;; esac\nexec '%[2]s' \"$@\"\n", pattern, program, outputBytes)
	must(t, os.WriteFile(filepath.Join(folder, "git"), []byte(script), 0o700))
	// No parallel test runs yet, and t.Setenv would keep this one from becoming one.
	path := os.Getenv("PATH")
	must(t, os.Setenv("PATH", folder))
	runner, err := git.Find(t.Context())
	must(t, os.Setenv("PATH", path))
	must(t, err)
	limits := git.DefaultLimits()
	limits.Stall = time.Second
	return runner.Within(limits)
}

func expectTold(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want %q", err, reason)
	}
}

func TestACloneIsToldThatGitHung(t *testing.T) {
	for version, opening := range map[string]string{"0": packet("NAK\n"), "2": packet("packfile\n")} {
		for place, outputBytes := range map[string]int{"at once": 0, "before the pack": len(opening), "within a packet": 5000} {
			t.Run("version "+version+" "+place, func(t *testing.T) {
				// Only fetches get the short stall, which a push might meet on a loaded machine.
				hanging := hangingGit(t, "*--stateless-rpc?--strict*", outputBytes)
				node := newNode(t, func(server *Server, _ *http.Server) { server.runner = hanging })
				work := gittest.New(t)
				work.CommitFile("noise", noise(100_000))
				work.Git("push", node.url, "main")
				_, err := gittest.Try(t.TempDir(), "-c", "protocol.version="+version, "clone", "--quiet", node.url, ".")
				expectTold(t, err, hungReason)
			})
		}
	}
}

func TestAPushIsToldThatGitHung(t *testing.T) {
	node := newNodeWith(t, hangingGit(t, "*index-pack*", 0))
	_, err := gittest.Generate(t, 1).Try("push", node.url, "main")
	expectTold(t, err, hungReason)
}

func TestClientsThatGetNoMemoryAreToldSoAndCanTryAgain(t *testing.T) {
	runner, err := git.Find(t.Context())
	must(t, err)
	limits := git.DefaultLimits()
	limits.MemoryBytes, limits.MemoryWait = 1, 100*time.Millisecond
	runner = runner.Within(limits)
	node := newNodeWith(t, runner)
	work := gittest.Generate(t, 1)
	work.Git("push", node.url, "main")
	work.Commit()

	// A transfer that never ends takes all the memory there is.
	input, sender := io.Pipe()
	context.AfterFunc(t.Context(), func() { _ = sender.Close() })
	ended := make(chan error, 1)
	go func() {
		ended <- runner.Run(git.Remote(t.Context()), git.Command{Words: git.Words("stripspace"), Stdin: input})
	}()
	_, err = io.WriteString(sender, "git has started once this is read\n")
	must(t, err)

	_, err = work.Try("push", node.url, "main")
	expectTold(t, err, errBusy.reason)
	_, err = gittest.Try(t.TempDir(), "clone", node.url, ".")
	expectTold(t, err, errBusy.reason)

	must(t, sender.Close())
	must(t, <-ended)
	work.Git("push", node.url, "main")
	gittest.Clone(t, node.url).Fsck()
}
