package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"graspd/gitproto/gittest"
)

// TestMain lets the test binary stand in for graspd, so that signals and exit statuses are real.
func TestMain(m *testing.M) {
	if os.Getenv("BE_GRASPD") != "" {
		os.Exit(Main("test"))
	}
	m.Run()
}

func graspd(t *testing.T, home string, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	command := exec.CommandContext(ctx, self, args...)
	command.Dir, command.Env = home, append(gittest.Environment(), "BE_GRASPD=1", "HOME="+home)
	return command
}

// startServing returns once the node has logged its URL.
func startServing(t *testing.T, home string) (server *exec.Cmd, url string) {
	t.Helper()
	server = graspd(t, home, "serve", "--bind-address", "127.0.0.1:0", "--log-format=json")
	log, err := server.StderrPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan(); {
		var record struct{ Msg, URL string }
		if err := json.Unmarshal(lines.Bytes(), &record); err != nil {
			t.Fatalf("%s: %v", lines.Text(), err)
		}
		if record.Msg == "serving" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return server, record.URL
		}
	}
	t.Fatalf("serve ended: %v", server.Wait())
	return nil, ""
}

func TestServePublishCloneAndStop(t *testing.T) {
	home, work := t.TempDir(), gittest.Generate(t, 100)
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		server, url := startServing(t, home)
		tip := work.Commit()
		out, err := graspd(t, home, "publish", work.Dir, "--to", strings.TrimPrefix(url, "http://")).Output()
		if err != nil || !strings.HasSuffix(string(out), "/"+filepath.Base(work.Dir)+".git\n") {
			t.Fatalf("publish printed %q, %v", out, err)
		}
		if got := gittest.Clone(t, strings.TrimSpace(string(out))).Resolve("HEAD"); got != tip {
			t.Errorf("cloned %s, want %s", got, tip)
		}
		if err := server.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if err := server.Wait(); err != nil {
			t.Errorf("after %v: %v", signal, err)
		}
	}
}

func TestMistakesGetOneLine(t *testing.T) {
	t.Chdir(t.TempDir())
	secret := strings.Repeat("0a", 32)
	for line, want := range map[string]string{
		"serv":                  "Did you mean this? serve",
		"serve --bind-adress=x": "did you mean --bind-address?",
		"serve --log-level":     "needs an argument",
		"serve --log-level=x":   `log-level cannot be "x"`,
		"serve --sync-allow-non-global-targets false": "--flag=false",
		"publish a b":                  "at most 1",
		"publish --to=ftp://localhost": `--to: "ftp://localhost" is not a host`,
		"publish --key-file=":          "--key-file: the value is empty",
		"publish --key-file=" + secret: "looks like a key",
		"publish --name=\xff":          "not UTF-8",
		"publish --at=yesterday":       `--at: "yesterday"`,
		"publish --at=1800000000000":   "Unix seconds",
		"publish":                      "not in a git repository",
	} {
		var stdout, stderr strings.Builder
		status := run(t.Context(), "test", strings.Fields(line), &stdout, &stderr)
		said := stderr.String()
		if status != 1 || stdout.Len() > 0 || strings.Count(said, "\n") != 1 || !strings.Contains(said, want) || strings.Contains(said, secret) {
			t.Errorf("%s: status %d, %q, %q", line, status, &stdout, said)
		}
	}
}

func TestClockTakesBothForms(t *testing.T) {
	for _, text := range []string{"1700000000", "2023-11-14T22:13:20Z", "2023-11-14T23:13:20.9+01:00"} {
		if got, err := parseClock(text); got != 1700000000 {
			t.Errorf("%s gave %d, %v", text, got, err)
		}
	}
}

func TestVersion(t *testing.T) {
	var stdout strings.Builder
	if status := run(t.Context(), "v1.2.3", []string{"--version"}, &stdout, io.Discard); status != 0 || stdout.String() != "graspd v1.2.3\n" {
		t.Errorf("status %d, %q", status, &stdout)
	}
}
