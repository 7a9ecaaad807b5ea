package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

func (p *play) expect(step scenario.Step) {
	expected := history.Expected{Line: step.Line, Text: step.Text, Failure: p.failure(step.Action)}
	if p.Expectations++; expected.Failure != "" {
		p.Unmet = append(p.Unmet, expected)
	}
	p.world.Note(expected)
}

// failure says what is the case instead, or "" if the expectation is met.
func (p *play) failure(expectation scenario.Action) string {
	switch expected := expectation.(type) {
	case scenario.ExpectStatus:
		return p.statusFailure(expected)
	case scenario.ExpectRefs:
		return p.refsFailure(expected)
	case scenario.ExpectAnswer:
		answers := facts(p, func(answer history.Answered) bool { return answer.Event.ID == expected.ID })
		if len(answers) == 0 {
			return "it has had no answer"
		}
		if verdict := answers[len(answers)-1].Verdict; verdict.Prefix != expected.Prefix {
			return "the answer was " + cmp.Or(verdict.String(), "ok")
		}
	case scenario.ExpectPush:
		ends := facts(p, func(history.PushEnded) bool { return true })
		if len(ends) == 0 {
			return "no push has ended"
		}
		if refusal := ends[len(ends)-1].Report.Refusal; refusal == "" && !expected.Accepted {
			return "it was accepted"
		} else if refusal != "" && expected.Accepted {
			return "it was refused: " + refusal
		}
	case scenario.ExpectFetches:
		return countFailure(expected.Count, facts(p, func(began history.FetchBegan) bool {
			return expected.Domain == "" || expected.Domain == began.Fetch.Source.Domain()
		}))
	case scenario.ExpectAttempts:
		return countFailure(expected.Count, facts(p, func(history.Attempted) bool { return true }))
	case scenario.ExpectPolicy:
		return p.policyFailure(expected.Amendment)
	case scenario.ExpectBatches:
		return countFailure(expected.Count, facts(p, func(history.Unpacked) bool { return true }))
	case scenario.ExpectRangeProofs:
		return countFailure(expected.Count, facts(p, func(asked history.Requested) bool {
			request, isProof := asked.Request.(linkwire.GetProof)
			return isProof && request.From == merkle.Hash{}
		}))
	}
	return ""
}

func (p *play) policyFailure(expected policy.Amendment) string {
	rules, err := p.world.Store.Policy()
	if err != nil {
		return err.Error()
	}
	entries := rules.Entries()
	switch at := slices.IndexFunc(entries, func(entry policy.Entry) bool { return entry.Item == expected.Item }); {
	case at < 0 && !expected.Remove:
		return "the policy has no such entry"
	case at >= 0 && expected.Remove:
		return "the policy still has the entry"
	case at >= 0 && entries[at].Amount != expected.Amount:
		return fmt.Sprint("the policy says ", entries[at].Amount)
	default:
		return ""
	}
}

func (p *play) statusFailure(expected scenario.ExpectStatus) (failure string) {
	err := p.world.Store.View(func(reader stored.Reader) error {
		for _, id := range slices.Backward(expected.IDs) {
			status, err := reader.Status(id)
			if err != nil {
				return err
			}
			word := status.String()
			if status == stored.Shelved || status == stored.Withheld || status == stored.Absent {
				status, word = stored.Absent, "gone"
			}
			if status != expected.Status {
				failure = history.EventName(id) + " is " + word
			}
		}
		return nil
	})
	if err != nil {
		return err.Error()
	}
	return failure
}

// refsFailure looks as a git client would, which after a crash realigns the refs first.
func (p *play) refsFailure(expected scenario.ExpectRefs) string {
	p.world.Open(expected.Repository.Identifier, func() {})
	p.world.Settle()
	refs, exists, _ := p.world.Disk.Refs(expected.Repository) // a modelled disk cannot fail to be read
	switch {
	case !exists && expected.Tips != nil:
		return "there is no such repository"
	case exists && (expected.Tips == nil || !maps.Equal(refs.Tips, expected.Tips)):
		return "it shows " + history.Tips(refs)
	default:
		return ""
	}
}

func facts[T history.Fact](p *play, test func(T) bool) (found []T) {
	for _, entry := range p.Entries {
		if fact, isT := entry.Fact.(T); isT && entry.Node == p.name && test(fact) {
			found = append(found, fact)
		}
	}
	return found
}

func countFailure[T history.Fact](expected int, found []T) string {
	if len(found) == expected {
		return ""
	}
	return fmt.Sprint("there have been ", len(found))
}
