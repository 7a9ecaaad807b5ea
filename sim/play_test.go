package sim_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/sim"
	"graspd/sim/scenario"
	"graspd/sim/timeline"
)

var update = flag.Bool("update", false, "rewrite the scenarios' transcripts")

func parse(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	story, err := scenario.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return story
}

func eachScenario(t *testing.T, test func(t *testing.T, path string, story *scenario.Scenario)) {
	paths, err := filepath.Glob("scenarios/*.sim")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %d scenarios: %v", len(paths), err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			test(t, path, parse(t, string(text)))
		})
	}
}

func TestScenariosGiveTheirTranscripts(t *testing.T) {
	eachScenario(t, func(t *testing.T, path string, story *scenario.Scenario) {
		result := sim.Play(story, sim.Options{})
		told := timeline.Text(scenario.Start, result.Entries)
		if failed(result) || result.Expectations == 0 {
			t.Fatalf("%d of %d expectations unmet, violation %v:\n%s", len(result.Unmet), result.Expectations, result.Violation, told)
		}
		transcript := strings.TrimSuffix(path, ".sim") + ".out"
		if *update {
			if err := os.WriteFile(transcript, []byte(told), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if expected, err := os.ReadFile(transcript); err != nil || string(expected) != told {
			t.Errorf("%s differs (%v); if this is right, run go test ./sim -update:\n%s", transcript, err, told)
		}
	})
}

// Expectations may depend on the schedule, but the rules never do.
func TestScenariosKeepTheRulesUnderOtherSchedules(t *testing.T) {
	eachScenario(t, func(t *testing.T, path string, story *scenario.Scenario) {
		for story.Seed = 1; story.Seed <= 5; story.Seed++ {
			if violation := sim.Play(story, sim.Options{}).Violation; violation != nil {
				t.Errorf("%v; replay with: graspd sim run sim/%s --seed %d", *violation, path, story.Seed)
			}
		}
	})
}

func failed(result sim.Result) bool { return len(result.Unmet) > 0 || result.Violation != nil }

func TestEveryExpectationCanFail(t *testing.T) {
	const story = `
		people alice
		servers north
		history c1 c2
		alice announces project on north
		alice signs project main=c1
		alice pushes project main=c1
		alice signs project main=c2 synced
		1s expect `
	for expectation, failure := range map[string]string{
		"served S1 S2":               "S2 is held",
		"held A1":                    "A1 is served",
		"gone S2":                    "S2 is held",
		"answer S2 ok":               "the answer was purgatory: won't be served until git data arrives",
		"push refused":               "it was accepted",
		"refs alice/project main=c2": "it shows main=c1",
		"refs alice/project nothing": "it shows main=c1",
		"refs alice/another nothing": "there is no such repository",
		"no alice/project":           "it shows main=c1",
		"fetches 0 at north":         "there have been 1",
		"attempts 2":                 "there have been 1",
		"batches 1":                  "there have been 0",
		"range-proofs 1":             "there have been 0",
		"policy bans alice":          "the policy has no such entry",
	} {
		result := sim.Play(parse(t, story+expectation), sim.Options{})
		if !failed(result) || len(result.Unmet) != 1 || result.Unmet[0].Failure != failure || result.Unmet[0].Line != 9 {
			t.Errorf("expect %s: got %+v, want line 9 to fail with %q", expectation, result.Unmet, failure)
		}
	}
}
