package scenario

import (
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (p *parser) expectation() Action {
	switch choice(p.line, "served", "held", "gone", "answer", "push", "refs", "no", "fetches", "attempts", "policy", "batches", "range-proofs") {
	case "policy":
		return ExpectPolicy{p.amendment()}
	case "batches":
		return ExpectBatches{Count: p.count(0)}
	case "range-proofs":
		return ExpectRangeProofs{Count: p.count(0)}
	case "served":
		return ExpectStatus{Status: stored.Served, IDs: list(p.line, p.eventID)}
	case "held":
		return ExpectStatus{Status: stored.Held, IDs: list(p.line, p.eventID)}
	case "gone":
		return ExpectStatus{Status: stored.Absent, IDs: list(p.line, p.eventID)}
	case "answer":
		expected := ExpectAnswer{ID: p.eventID()}
		prefix := choice(p.line, "ok", wire.Purgatory, wire.Duplicate, wire.Invalid, wire.Restricted, wire.Blocked, wire.RateLimited, wire.Failed)
		if prefix != "ok" {
			expected.Prefix = prefix
		}
		return expected
	case "push":
		return ExpectPush{Accepted: choice(p.line, "accepted", "refused") == "accepted"}
	case "refs":
		return p.expectRefs()
	case "no":
		return p.expectAbsence()
	case "fetches":
		expected := ExpectFetches{Count: p.count(0)}
		if p.accept("at") {
			expected.Domain = p.domain(p.word("a server"))
		}
		return expected
	default:
		return ExpectAttempts{Count: p.count(0)}
	}
}

func (p *parser) eventID() wire.ID { return p.mention(func(*draft) string { return "" }) }

func (p *parser) expectRefs() Action {
	expected := ExpectRefs{Repository: p.repository(""), Tips: map[nip34.RefName]nip34.ObjectID{}}
	if !p.accept("nothing") {
		for _, command := range p.commands(false) {
			expected.Tips[command.Name] = command.Target
		}
	}
	return expected
}

// absence is a line that expects a repository not to exist.
type absence struct {
	line       int
	written    string
	repository nip34.Repository
}

func (p *parser) expectAbsence() Action {
	written := p.peek()
	repository := p.repository("")
	p.absences = append(p.absences, absence{line: p.number, written: written, repository: repository})
	return ExpectRefs{Repository: repository}
}

// checkAbsences catches a misspelt name, which would never exist and so always pass.
func (p *parser) checkAbsences() *Mistake {
	for _, each := range p.absences {
		if !slices.Contains(p.touched, each.repository) {
			return &Mistake{Line: each.line, Problem: "nobody announces or uses " + wire.Excerpt(each.written) + ", so this could never fail"}
		}
	}
	return nil
}
