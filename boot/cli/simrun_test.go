package cli

import (
	"encoding/binary"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"graspd/sim"
	"graspd/sim/history"
)

func runSim(t *testing.T, line string) (status int, stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	status = run(t.Context(), "test", strings.Fields("sim "+line), &out, &complaints)
	return status, out.String(), complaints.String()
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestSimRunPlaysTheExampleHoweverItIsSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	if status, help, _ := runSim(t, ""); status != 0 || !strings.Contains(help, exampleScenario) {
		t.Errorf("status %d, help %q", status, help)
	}
	windows := "\ufeff" + strings.ReplaceAll(exampleScenario, "\n", "\r\n")
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{exampleScenario, windows, string(wide)} {
		writeText(t, "story.sim", text)
		status, stdout, stderr := runSim(t, "run story.sim")
		if status != 0 || stderr != "" || !strings.HasSuffix(stdout, "S1 released after 20.7s\n\n1 of 1 expectation met; no rule was broken.\n") {
			t.Errorf("%.12q: status %d, %s%s", text, status, stdout, stderr)
		}
	}
}

func TestSimRunFailsOnAnUnmetExpectationAndStillDraws(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText(t, "story.sim", exampleScenario+"\nexpect held S1\nexpect attempts 9")
	status, stdout, stderr := runSim(t, "run story.sim --html story.html")
	if status != 1 || !strings.HasSuffix(stdout, "1 of 3 expectations met; no rule was broken.\n") ||
		!strings.HasPrefix(stderr, "graspd: story.sim:8: expect held S1, but ") {
		t.Errorf("status %d, %s%s", status, stdout, stderr)
	}
	if page := readText(t, "story.html"); !strings.Contains(page, "<title>story.sim</title>") || !strings.Contains(page, "line 9: expect attempts 9") {
		t.Errorf("the page is %s", page)
	}
}

func TestSimRunFailsOnAViolation(t *testing.T) {
	result := sim.Result{Violation: &history.Violated{Rule: "durability", Problem: "S1 is lost"}}
	if err := failure("story.sim", result); err == nil || err.Error() != "story.sim: violation of durability: S1 is lost" {
		t.Errorf("got %v", err)
	}
	if got := summary(result); got != `No expectations; the rule "durability" was broken.` {
		t.Errorf("got %q", got)
	}
}

func TestSimRunSeedFlagReplacesTheFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText(t, "plain.sim", exampleScenario)
	writeText(t, "seeded.sim", exampleScenario+"\nseed 10")
	trace := func(line string) string {
		_, stdout, _ := runSim(t, "run --trace "+line)
		return stdout
	}
	plain, seeded := trace("plain.sim"), trace("seeded.sim")
	if !strings.Contains(plain, "repo/tool Submit{") || plain == seeded {
		t.Fatalf("the seed changes nothing in %s", plain)
	}
	if trace("plain.sim --seed 010") != seeded || trace("seeded.sim --seed 0") != plain {
		t.Error("the flag and the statement differ")
	}
}

func TestSimMistakesGetOneLine(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText(t, "good.sim", exampleScenario)
	writeText(t, "bad.sim", "people alice\r\n\r\nalice sings\r\n")
	for line, want := range map[string]string{
		"play":                             `no command "play", only explore, `,
		"run":                              "one scenario file, not 0",
		"run good.sim bad.sim":             "one scenario file, not 2",
		"run missing.sim":                  "missing.sim: no such file",
		"run .":                            "is a directory",
		"run bad.sim":                      `graspd: bad.sim:3: expected "announces"`,
		"run good.sim --seed -1":           "a whole number of at least 0",
		"run good.sim --html=":             "the value is empty",
		"run good.sim --html no/page.html": "--html: open no/page.html",
		"run good.sim --html ./good.sim":   "would overwrite good.sim",
		"explore 5":                        `only flags, not "5"`,
		"explore --jobs 1025":              "--jobs cannot be more than 1024",
		"explore --runs 0":                 "a whole number of at least 1",
		"explore --runs -3":                "a whole number of at least 1",
		"explore --runs 1e3":               "a whole number of at least 1",

		"explore --runs 9223372036854775808":           "--runs cannot be more than",
		"explore --seed 18446744073709551616":          "too large",
		"explore --seed 18446744073709551615 --runs 2": "goes past the last seed",
	} {
		if status, _, said := runSim(t, line); status != 1 || strings.Count(said, "\n") != 1 || !strings.Contains(said, want) {
			t.Errorf("%s: status %d, %q", line, status, said)
		}
	}
	if readText(t, "good.sim") != exampleScenario {
		t.Error("the scenario was overwritten")
	}
}
