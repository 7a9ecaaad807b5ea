package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
	"graspd/boot/cli"
)

// TestMain lets the test's program stand in for bin/graspd.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		os.Exit(cli.Main("test"))
	}
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0") // for the nodes
	os.Exit(m.Run())
}

func tinyRun(t *testing.T, arguments ...string) (report score.Report, progress string) {
	t.Helper()
	if !process.Measurable {
		t.Skip("needs /proc")
	}
	path := filepath.Join(t.TempDir(), "report.json")
	var table, said strings.Builder
	arguments = append([]string{"--graspd", os.Args[0], "--scale", "0.001", "--rounds", "1", "--seed", "7", "--json", path}, arguments...)
	if err := run(t.Context(), arguments, &table, &said); err != nil {
		t.Fatal(err)
	}
	encoded, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(encoded, &report)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, verdict := range report.Verdicts {
		if !strings.Contains(table.String(), "\n"+verdict.Name+"  ") {
			t.Errorf("the table lacks %q:\n%s", verdict.Name, &table)
		}
	}
	return report, said.String()
}

func TestATinyRunPassesAndItsNodesCanBeKept(t *testing.T) {
	t.Parallel()
	baseline, err := process.StartNode(t.Context(), absolute(t, os.Args[0]), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := baseline.Stop(); err != nil {
			t.Error(err)
		}
	}()
	keep := t.TempDir()
	report, progress := tinyRun(t, "--baseline", baseline.URL, "--keep", keep)
	for _, name := range []string{
		"ingest", "page", "thread", "fan-out", "lone", "lone, in fsyncs", "first clone", "push", "hunt",
		"empty: resident memory", "sockets: private memory for each", "purgatory: CPU in a second, beyond that",
		"tenfold: start-up", "tenfold: heap at rest", "tenfold: other file handles", "tenfold: page", "tenfold: thread",
		"owners: an announcement, at 1 against 1", "owners: a state, at 1 against 1", "owners: a web page, at 1 against 1",
		"pull-requests: a state, at 10 against 1", "pull-requests: a pull request, at 10 against 1",
		"threads: an announcement, at 10 against 1", "comments: a relay list, at 10 against 1", "filters: an issue, at 60 against 1",
		"dropped-filters: against adding them, at 60", "unread-sockets: private memory added, at 2", "removal: another's longest wait, at 30 against 1",
	} {
		if !slices.ContainsFunc(report.Verdicts, func(verdict score.Verdict) bool {
			return verdict.Name == name && (verdict.ReachMet != nil || verdict.AimMet != nil)
		}) {
			t.Errorf("%q was not judged", name)
		}
	}
	// So little CPU time may not show, and is then not judged.
	for _, name := range []string{"list v0", "list v2", "fetch v0", "fetch v2", "clone v0", "clone v2"} {
		if !slices.ContainsFunc(report.Timings, func(timing score.Timing) bool { return timing.Work == name && timing.Server == "graspd" }) {
			t.Errorf("%q was not timed", name)
		}
	}

	const filling = "storing 1000 events"
	if _, again := tinyRun(t, "--keep", keep, "tenfold"); !strings.Contains(progress, filling) || strings.Contains(again, filling) {
		t.Errorf("only the first run should fill nodes:\n%s\nand then:\n%s", progress, again)
	}
}

func absolute(t *testing.T, path string) string {
	t.Helper()
	path, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// These are only parsed, so nothing is dialled even if a refusal is lost.
func TestBadArgumentsAreRefused(t *testing.T) {
	for arguments, want := range map[string]string{
		"--relay ws://192.0.2.1:7777":                  "not on loopback",
		"--baseline ws://relay.invalid":                "not on loopback",
		"--git http://127.0.0.1@git.invalid/a.git":     "not on loopback",
		"--git ssh://127.0.0.1/a.git":                  "not a ws:// or http:// URL",
		"--relay 127.0.0.1:7777":                       "not a ws:// or http:// URL",
		"--relay ws://127.0.0.1:1 --git http://[::1]/": "not both",
		"--git http://127.0.0.1:1/a.git push":          "push cannot be run",
		"--relay ws://127.0.0.1:1 growth":              "empty cannot be run",
		"--pid 1":                                      "needs --relay or --git",
		"--scale 0":                                    "--scale must be",
		"--rounds 0":                                   "--rounds must be",
		"pages":                                        `no workload "pages"`,
	} {
		if _, err := parseOptions(strings.Fields(arguments), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arguments, err, want)
		}
	}
}
