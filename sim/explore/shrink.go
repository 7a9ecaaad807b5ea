package explore

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

// otherSeeds are tried when a cut scenario passes: any cut shifts the schedule, and may merely dodge a race.
const otherSeeds = 6

// Shrink returns a scenario that breaks the same rule as the run, from which no
// line or clause can be taken. If ctx ends first, it is the smallest so far.
func Shrink(ctx context.Context, run Run) string {
	return shrink(ctx, run, func(story *scenario.Scenario) *history.Violated { return sim.Play(story, sim.Options{}).Violation })
}

// judge returns the rule that a story breaks, or nil.
type judge func(*scenario.Scenario) *history.Violated

func shrink(ctx context.Context, run Run, judge judge) string {
	lines := strings.Split(strings.TrimSpace(run.Text), "\n")
	s := shrinker{judge: judge, rule: run.Violation.Rule, seedLine: lines[0]}
	s.lines = slices.DeleteFunc(lines[1:], func(line string) bool { return line == "" })
	for size := 0; size != len(s.text()); {
		size = len(s.text())
		s.cutLines(ctx)
		s.cutWords(ctx)
	}
	s.tryWith(s.lines, "seed 0")
	violation := s.violation(s.text())
	summary, _, _ := strings.Cut(violation.Problem, "\n")
	return fmt.Sprintf("# Shrunk from seed %d. It breaks the rule of %s:\n# %s\n%s", run.Seed, s.rule, summary, s.text())
}

type shrinker struct {
	judge    judge
	rule     string
	seedLine string
	lines    []string
}

func (s *shrinker) text() string { return s.seedLine + "\n" + strings.Join(s.lines, "\n") + "\n" }

func (s *shrinker) cutLines(ctx context.Context) {
	for span := len(s.lines) / 2; span > 0; span /= 2 {
		for end := len(s.lines); end >= span; end -= span {
			s.try(ctx, slices.Delete(slices.Clone(s.lines), end-span, end))
		}
	}
}

// cutWords takes out runs of up to three words, which covers every clause and list entry.
func (s *shrinker) cutWords(ctx context.Context) {
	for i := range s.lines {
		for span := 3; span > 0; span-- {
			for end := len(strings.Fields(s.lines[i])); end >= span; end-- {
				words := strings.Fields(s.lines[i])
				if end > len(words) || span == len(words) {
					continue
				}
				cut := slices.Clone(s.lines)
				cut[i] = strings.Join(slices.Delete(words, end-span, end), " ")
				s.try(ctx, cut)
			}
		}
	}
}

func (s *shrinker) try(ctx context.Context, lines []string) {
	if ctx.Err() != nil || s.tryWith(lines, s.seedLine) {
		return
	}
	for seed := range otherSeeds {
		if s.tryWith(lines, fmt.Sprint("seed ", seed)) {
			return
		}
	}
}

func (s *shrinker) tryWith(lines []string, seedLine string) bool {
	candidate := shrinker{judge: s.judge, rule: s.rule, seedLine: seedLine, lines: lines}
	violation := s.violation(candidate.text())
	fails := violation != nil && violation.Rule == s.rule
	if fails {
		*s = candidate
	}
	return fails
}

// violation is nil for a cut that leaves a mistake.
func (s *shrinker) violation(text string) *history.Violated {
	story, err := scenario.Parse(text)
	if err != nil {
		return nil
	}
	return s.judge(story)
}
