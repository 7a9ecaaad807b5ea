package replay_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"graspd/messages/wire"
	"graspd/sim/history"
	"graspd/sim/recording"
	"graspd/sim/replay"
	"graspd/sim/timeline"
)

func tryRead(t *testing.T, text []byte) ([]recording.Stretch, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "node.jsonl")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return recording.Read(path)
}

func read(t *testing.T, text []byte) []recording.Stretch {
	t.Helper()
	stretches, err := tryRead(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return stretches
}

func reproduce(t *testing.T, text []byte) *replay.Result {
	t.Helper()
	result, err := replay.Reproduce(read(t, text))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestASeedFixesTheRecording(t *testing.T) {
	var before []byte
	for seed := range uint64(4) {
		text := recordStory(t, seed, true, (*story).actOrRule)
		if !bytes.Equal(text, recordStory(t, seed, true, (*story).actOrRule)) {
			t.Errorf("seed %d gave two recordings", seed)
		}
		if bytes.Equal(text, before) {
			t.Errorf("seed %d gave the recording of the seed before", seed)
		}
		before = text
	}
}

// No seed fixes this recording, so only what holds in every schedule is asked of it.
func TestANodeOnGoroutinesIsRecorded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStory(t, goroutines{}, 0, true)
		text := s.record((*story).act)
		stretches := read(t, text)
		if len(stretches) != 2 || !stretches[0].Stopped() || !stretches[1].Stopped() {
			t.Fatalf("got %d stretches, want two that stop", len(stretches))
		}
		var arrived []wire.ID
		for _, entry := range slices.Concat(stretches[0].Entries, stretches[1].Entries) {
			if entry.Arrival != nil {
				arrived = append(arrived, entry.Arrival.Event.ID)
			}
		}
		if !slices.Equal(arrived, s.offered) {
			t.Errorf("%d events were offered, but these %d are recorded: %v", len(s.offered), len(arrived), arrived)
		}
	})
}

func TestARacingNodeIsReproducedWhereverItIsKilled(t *testing.T) {
	for seed := range uint64(8) {
		text := record(t, seed, true)
		whole := reproduce(t, text)
		tally := func(pattern string) int { return bytes.Count(text, []byte(pattern)) }
		want := fmt.Sprintf("reproduced %d holds, %d attempts and %d releases,", tally(`"Fate":"held"`), tally(`"Attempt"`), tally(`"Fate":"released"`))
		if len(whole.Differences)+len(whole.Notes) > 0 || !strings.HasPrefix(whole.Summary, want) {
			t.Fatalf("seed %d: got %q %q %q, want %q", seed, whole.Summary, whole.Notes, whole.Differences, want)
		}
		for kill := 1; kill < 5; kill++ {
			if cut := reproduce(t, text[:len(text)*kill/5]); len(cut.Differences) > 0 {
				t.Errorf("seed %d, killed after %d fifths: %q", seed, kill, cut.Differences)
			}
		}
	}
}

func TestCloseRacesMakeNoDifference(t *testing.T) {
	for race, text := range map[string][]byte{
		"a step sees a deletion whose chores are under way": record(t, 21, true),
		"a copy's source is pruned":                         record(t, 14, true),
		"a copy's source is removed":                        recordStory(t, 292, true, (*story).actOrRule),
		"a withdrawal follows an ask":                       record(t, 123, true),
		"a withdrawal comes before a late turn":             recordStory(t, 44, true, (*story).actOrRule),
		"an ask comes before another's turn is given back":  recordStory(t, 259, true, (*story).actOrRule),
		"a pull request stays at first, and goes later":     recordStory(t, 168, true, (*story).actOrRule),
	} {
		if result := reproduce(t, text); len(result.Differences) > 0 {
			t.Errorf("%s: %q", race, result.Differences)
		}
	}
}

func TestAKilledNodeCrashesInTheTimeline(t *testing.T) {
	text := record(t, 0, false)
	crashes := func(text []byte) bool {
		result := reproduce(t, text)
		return strings.Contains(timeline.Text(result.Start, result.Entries), "crashes")
	}
	if killed := bytes.Replace(text, []byte(`,"Stopped":true}`), nil, 1); crashes(text) || !crashes(killed) {
		t.Error("only a node that did not record its stop should crash")
	}
}

func TestChangedInputsAreCaught(t *testing.T) {
	text := recordStory(t, 0, false, (*story).actAfterAVainHunt)
	for pattern, replacement := range map[string]string{
		`"UserDelay":\d+,"SyncDelay":\d+`: `"UserDelay":5000000000,"SyncDelay":5000000000`,
		`"Backoff":\d+,"BackoffCap":\d+`:  `"Backoff":3000000000,"BackoffCap":3000000000`,
		`"Expiry":\d+`:                    `"Expiry":4000000000`,
		`"PerMinute":\d+`:                 `"PerMinute":2`,
		`"Host":"node.test"`:              `"Host":"other.test"`,
		`"Received":true`:                 `"Received":false`,
		`.*"kind":30618.*"Origin":1}}\n`:  ``,
		`.*"Fate":"removed".*\n`:          ``,
		`.*"Fetch":.*\n`:                  ``,
	} {
		if result := reproduce(t, regexp.MustCompile(pattern).ReplaceAll(text, []byte(replacement))); len(result.Differences) == 0 {
			t.Errorf("changing %s made no difference, with the notes %q", pattern, result.Notes)
		}
	}
}

func TestAFaultOfTheNodeEndsTheComparisonAndIsTold(t *testing.T) {
	text := record(t, 0, false)
	edited := regexp.MustCompile(`.*"Change":{"Identifier":"one".*\n`).ReplaceAll(text, nil)
	if len(reproduce(t, edited).Differences) == 0 {
		t.Fatal("the edit made no difference")
	}
	failed := regexp.MustCompile(`{"Recording".*("At":"[^"]*")}\n`).ReplaceAll(edited, []byte(`$0{$1,"Failed":{"Identifier":"one"}}`+"\n"))
	if result := reproduce(t, failed); len(result.Differences) > 0 || !strings.Contains(strings.Join(result.Notes, ""), "one is not compared") {
		t.Errorf("got %q and %q", result.Differences, result.Notes)
	}
}

func arrivals(result *replay.Result) (order []string) {
	for _, entry := range result.Entries {
		if offered, isOffer := entry.Fact.(history.Offered); isOffer {
			order = append(order, history.EventName(offered.Event.ID))
		}
	}
	return order
}

func TestShufflingChangesTheOrderButNotTheEnd(t *testing.T) {
	text := record(t, 1, false)
	stretches, recorded := read(t, text), arrivals(reproduce(t, text))
	orders := map[string]bool{fmt.Sprint(recorded): true}
	for seed := range uint64(4) {
		result, err := replay.Shuffle(stretches, seed)
		if err != nil || len(result.Differences) > 0 || strings.Contains(result.Summary, " 0 ") {
			t.Fatalf("seed %d: %v, %+v", seed, err, result)
		}
		if again, _ := replay.Shuffle(stretches, seed); !reflect.DeepEqual(result, again) {
			t.Errorf("seed %d gave two results", seed)
		}
		order := arrivals(result)
		if orders[fmt.Sprint(order)] || !slices.Equal(slices.Sorted(slices.Values(order)), slices.Sorted(slices.Values(recorded))) {
			t.Errorf("seed %d gave %v, which is no new order of %v", seed, order, recorded)
		}
		orders[fmt.Sprint(order)] = true
	}
}

func fixture(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// The fixture also pins the format: a recording that this version wrote must stay readable.
func TestShufflingFindsAnOrderThatMatters(t *testing.T) {
	// A state releases its announcement and is then deleted. Deleted first, it releases nothing.
	text := fixture(t, "deleted-state.jsonl")
	if result := reproduce(t, text); len(result.Differences) > 0 || !strings.HasPrefix(result.Summary, "reproduced 2 holds, 0 attempts and 2 releases") {
		t.Fatalf("got %q and %q", result.Summary, result.Differences)
	}
	ends := map[bool]bool{}
	for seed := range uint64(20) {
		result, err := replay.Shuffle(read(t, text), seed)
		if err != nil {
			t.Fatal(err)
		}
		ends[strings.Contains(strings.Join(result.Differences, ""), "is served only after the recorded order")] = true
	}
	if len(ends) != 2 {
		t.Errorf("every order gave %v", ends)
	}
}

func TestAnEndlessHuntIsStopped(t *testing.T) {
	// Without its push or its deletion, the state is hunted every millisecond for a year.
	text := regexp.MustCompile(`.*("Push|"kind":5,|"Beat").*\n`).ReplaceAll(fixture(t, "deleted-state.jsonl"), nil)
	text = regexp.MustCompile(`"Backoff":.*"Expiry":\d+`).ReplaceAll(text, []byte(`"Backoff":1000000,"BackoffCap":1000000,"Expiry":31536000000000000`))
	text = regexp.MustCompile(`"At":"[^"]*","Stopped"`).ReplaceAll(text, []byte(`"At":"2199-01-01T00:00:00Z","Stopped"`))
	if _, err := replay.Reproduce(read(t, text)); err == nil || !strings.Contains(err.Error(), "so it was stopped") {
		t.Errorf("got %v", err)
	}
}

func TestEditedRecordingsAreRefusedOrReplayed(t *testing.T) {
	text := record(t, 2, true)
	values := regexp.MustCompile(`:(null|true|\d+|"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\})`).FindAllIndex(text, -1)
	odd := []string{`null`, `0`, `-1`, `255`, `9223372036854775807`, `""`, `"x"`, `{}`, `[]`, `[{}]`, `[null]`, `"9999-01-01T00:00:00Z"`}
	random, replayed := rand.New(rand.NewPCG(1, 1)), 0
	for range 100 {
		at := values[random.IntN(len(values))]
		stretches, err := tryRead(t, slices.Concat(text[:at[0]+1], []byte(odd[random.IntN(len(odd))]), text[at[1]:]))
		if err != nil {
			if !regexp.MustCompile(`node\.jsonl, line \d+: `).MatchString(err.Error()) {
				t.Errorf("no line is named in %q", err)
			}
			continue
		}
		if result, err := replay.Reproduce(stretches); err == nil {
			replayed++
			timeline.Text(result.Start, result.Entries)
		}
	}
	if replayed == 0 {
		t.Error("no edit got as far as a replay")
	}
}
