package scenario

import (
	"errors"
	"strings"
	"testing"
)

// mistakes are each on the last line of their text.
var mistakes = map[string]string{
	"carol subscribes":             `"carol" is not a statement`,
	"alice":                        `"announces", "signs"`,
	"alice sings tool":             `or "leaves", not "sings"`,
	"alice subscribes twice":       `"twice" makes no sense here`,
	"people":                       "a name is missing",
	"people ALICE":                 "ALICE is declared twice",
	"servers bob":                  "bob is declared twice",
	"people node":                  `"node" is a word of the language`,
	"people 2pac":                  `"2pac" cannot be a name`,
	"people a_b":                   `"a_b" cannot be a name`,
	"people zoë":                   "cannot be a name",
	"people abcdefghijklmnopqrst":  "up to 19 letters",
	"history":                      "a commit's name is missing",
	"history c3 c1":                "commit c1 is declared twice",
	"seed -1":                      `a seed is a whole number, not "-1"`,
	"set speed 1":                  `not "speed"`,
	"set hunt-backoff 999ms":       "at least 1s",
	"set sync-default-delay -1s":   "cannot be negative",
	"set sync-domain-concurrent 0": `at least 1, not "0"`,

	"link up to down":                                   `"up" is not declared in a "nodes" line`,
	"nodes up down\nlink up to up":                      "cannot be linked to itself",
	"nodes up down\nlink up to down\nlink down with up": "linked already",
	"nodes up down\nlink up as boss to down":            `"boss" is not a role`,
	"nodes up down\nlink up to down carrying 1":         "at least 1000",
	"nodes up down\nclock up fast":                      `"fast" is not a time`,
	"nodes up down\nup is lying":                        `or "missigning", not "lying"`,
	"operator sets speed 1":                             `not "speed"`,

	"10 wait":               `"10" is not a time`,
	"10s":                   `what happens (or "wait") is missing`,
	"&":                     "what happens",
	"10s wait\n9s wait":     "cannot go back from 10s to 9s",
	"-1s wait":              "cannot go back",
	"2401h wait":            "longer than 100 days",
	"2400h wait\n+1ms wait": "cannot last longer than 100 days",

	"alice announces":                    "a repository identifier is missing",
	"alice announces on one":             `"on" is a word of the language`,
	"alice announces tool on":            "a server is missing",
	"alice announces tool on three":      `"three" is not declared in a "servers" line`,
	"alice announces tool on one/":       `"" cannot be a name`,
	"alice announces tool listing carol": `"carol" is not declared in a "people" line`,
	"alice signs tool":                   "a ref such as main=c1 is missing",
	"alice signs tool main":              `a ref such as main=c1, not "main"`,
	"alice signs tool main=":             `"" is not declared in a "history" line`,
	"alice signs tool main=c9":           `"c9" is not declared in a "history" line`,
	"alice signs tool main=c1 main=c2":   "main is named twice",
	"alice signs tool a..b=c1":           "not a legal ref name",
	"alice signs tool nostr/P1=c1":       "only branches and tags, not nostr/P1",
	"alice signs tool main=c1 dated now": `"now" is not a time`,
	"alice signs tool main=c1 as":        "a name for the event is missing",
	"alice proposes c1 for tool":         `expected "to", not "for"`,
	"alice proposes c1 to carol/tool":    `"carol" is not declared`,
	"alice comments on X":                `no event is named "X"`,
	"alice deletes X by name":            `expected "address", not "name"`,
	"alice pushes tool main=c1 taking":   "a duration such as 20s is missing",
	"resend S1":                          `no event is named "S1"`,

	"alice announces tool as S1\nalice signs tool main=c1":   "S1 already names the event on line 4",
	"alice proposes c1 to tool\nalice deletes P1 by address": "P1 has no address",

	"alice announces tool\nexpect no alice/tol":        `nobody announces or uses "alice/tol"`,
	"alice announces tool\nexpect no bob/tool":         `nobody announces or uses "bob/tool"`,
	"expect refs bob/tool nothing\nexpect no bob/tool": `nobody announces or uses "bob/tool"`,

	"one has tool":               "a commit is missing",
	"one is sad":                 `not "sad"`,
	"one is slow":                "a duration such as 20s is missing",
	"one is down 5s":             `"5s" makes no sense here`,
	"disk is empty":              `expected "full", "slow" or "fine", not "empty"`,
	"node panics":                `expected "crashes", not "panics"`,
	"node crashes after lunch":   `not "lunch"`,
	"node crashes in 0 steps":    "at least 1",
	"repo panics in 2":           `"steps" or "step" is missing`,
	"expect":                     `or "range-proofs" is missing`,
	"expect served":              "an event's name is missing",
	"expect held S1":             `no event is named "S1"`,
	"expect answer S1 yes":       `not "yes"`,
	"expect refs tool nothing":   "write the repository as owner/tool",
	"expect fetches many":        `at least 0, not "many"`,
	"expect fetches 1 at three":  `"three" is not declared`,
	"expect attempts 4294967296": "a whole number",
}

func expectMistake(t *testing.T, text string, line int, problem string) {
	t.Helper()
	s, err := Parse(text)
	mistake, found := errors.AsType[*Mistake](err)
	if s != nil || !found || mistake.Line != line || !strings.Contains(mistake.Problem, problem) {
		t.Errorf("%q: got %v, want line %d: %s", strings.TrimPrefix(text, cast), err, line, problem)
	}
}

func TestMistakesNameTheirLineAndCause(t *testing.T) {
	for text, problem := range mistakes {
		expectMistake(t, cast+text+"\n\nwait\n", castLines+1+strings.Count(text, "\n"), problem)
	}
}

func TestARepositoryThatIsOnlyPushedToCanBeExpectedNotToExist(t *testing.T) {
	steps := parse(t, cast+"expect no alice/tool\nbob pushes alice/tool main=c1").Steps
	same[Action](t, "the expectation", steps[0].Action, ExpectRefs{Repository: alicesTool})
}

func TestOnlyTheFirstMistakeIsTold(t *testing.T) {
	expectMistake(t, "# one\n\nseed x y\npeople 1", 3, "a seed is a whole number")
}

func TestAScenarioNeedsAStep(t *testing.T) {
	expectMistake(t, "", 1, "nothing happens")
	expectMistake(t, "people alice\n# and that is all", 2, "nothing happens")
}

func FuzzParse(f *testing.F) {
	for text := range mistakes {
		f.Add(text)
	}
	for text := range actions {
		f.Add(text)
	}
	for _, event := range events {
		f.Add(event.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = cast + text + "\nbob announces tool\nbob signs tool main=c1"
		s, err := Parse(text)
		if err != nil {
			mistake, found := errors.AsType[*Mistake](err)
			if !found || mistake.Line <= castLines || mistake.Line > 1+strings.Count(text, "\n") || mistake.Problem == "" {
				t.Fatalf("got %#v", err)
			}
			return
		}
		for i, step := range s.Steps {
			if step.At < 0 || step.At > longest || (i > 0 && step.At < s.Steps[i-1].At) {
				t.Errorf("line %d is at %s", step.Line, step.At)
			}
			if offer, isOffer := step.Action.(Offer); isOffer && offer.Event.Kind == 0 {
				t.Errorf("line %d offers an empty event", step.Line)
			}
		}
	})
}
