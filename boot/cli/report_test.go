package cli

import (
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	reports "graspd/boot/report"
	"graspd/gitproto/gittest"
)

func TestWhyAndStatusAskARunningNode(t *testing.T) {
	home, work := t.TempDir(), gittest.New(t)
	tip := work.Commit()
	server, url := startServing(t, home)
	clone, err := graspd(t, home, "publish", work.Dir, "--to", strings.TrimPrefix(url, "http://")).Output()
	if err != nil {
		t.Fatal(err)
	}
	ask := func(args ...string) string {
		t.Helper()
		var stdout, stderr strings.Builder
		if status := run(t.Context(), "test", append(args, "--data-dir", filepath.Join(home, "data")), &stdout, &stderr); status != 0 {
			t.Fatalf("%q: status %d, %s", args, status, &stderr)
		}
		return stdout.String()
	}
	for args, want := range map[[2]string]string{
		{"why", string(clone)}:            "served: ",
		{"why", strings.Repeat("ab", 32)}: "unknown: ",
		{"status", "--json=false"}:        "graspd test at " + url,
	} {
		if got := ask(args[:]...); !strings.HasPrefix(got, want) {
			t.Errorf("%q printed %s", args, got)
		}
	}
	var why reports.Why
	var status reports.Status
	whyJSON, statusJSON := ask("why", string(clone), "--json"), ask("status", "--json")
	if err := errors.Join(json.Unmarshal([]byte(whyJSON), &why), json.Unmarshal([]byte(statusJSON), &status)); err != nil {
		t.Fatal(err)
	}
	if why.Outcome != reports.Served || why.Repositories[0].Tip != tip || status.Repositories.Served != 1 || status.Disk.GitBytes == 0 ||
		strings.Contains(whyJSON+statusJSON, ": null") {
		t.Errorf("printed %s%s", whyJSON, statusJSON)
	}

	// A killed node leaves its socket behind.
	if err := server.Process.Signal(syscall.SIGKILL); err != nil || server.Wait() == nil {
		t.Fatal("the node was not killed: ", err)
	}
	if said, err := graspd(t, home, "status").CombinedOutput(); err == nil || !strings.Contains(string(said), "no node is running") {
		t.Errorf("said %q, %v", said, err)
	}
}

func TestWhyAndStatusNameTheirMistakes(t *testing.T) {
	t.Chdir(t.TempDir())
	id := strings.Repeat("ab", 32)
	for line, want := range map[string]string{
		"why":                       "one event or repository, not 0",
		"why a b":                   "not 2",
		"why tool":                  `cannot tell what "tool" names`,
		"why note1qqq":              "mistyped",
		"why --jsno " + id:          "see graspd why --help",
		"why " + id:                 "no node is running in",
		"why --json " + id:          "no node is running in",
		"status":                    "start one with graspd serve",
		"status --data-dir nowhere": "nowhere",
		"status tool":               "use graspd why",
	} {
		var stdout, stderr strings.Builder
		status := run(t.Context(), "test", strings.Fields(line), &stdout, &stderr)
		if said := stderr.String(); status != 1 || stdout.Len() > 0 || strings.Count(said, "\n") != 1 || !strings.Contains(said, want) {
			t.Errorf("%s: status %d, %q, %q", line, status, &stdout, said)
		}
	}
}
