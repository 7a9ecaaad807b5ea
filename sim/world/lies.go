package world

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"

	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// Conduct is how a node treats its linked peers. Its actors stay honest: the lie is put in as a frame leaves.
type Conduct string

// The ways to behave.
const (
	Honest Conduct = "honest"
	// Omitting, Adding and Altering nodes do that to an id in each proof.
	Omitting Conduct = "omitting"
	Adding   Conduct = "adding"
	Altering Conduct = "altering"
	// Withholding nodes prove that they have events, and then do not send them.
	Withholding Conduct = "withholding"
	// Forging nodes spoil one event of each answer, and slip in another that was not asked for.
	Forging Conduct = "forging"
	// Garbling nodes spoil a pack's batches, and give every other one a digest to match.
	Garbling Conduct = "garbling"
	// Missigning nodes put a bad signature on their revisions.
	Missigning Conduct = "missigning"
)

// Lies are all the ways but honesty.
var Lies = []Conduct{Omitting, Adding, Altering, Withholding, Forging, Garbling, Missigning}

// phantom is an event that nobody has.
var phantom = history.EventID("Phantom")

// Conduct is how the node behaves now.
func (w *World) Conduct() Conduct { return w.conduct }

// Behave sets the node's conduct, which outlasts crashes and Heal.
func (w *World) Behave(conduct Conduct) {
	if conduct != w.conduct {
		w.conduct = conduct
		w.Note(history.Turned{Conduct: string(conduct)})
	}
}

// falsify returns an answer as the node's conduct leaves it and, if that is false, says how.
func (l *life) falsify(request, answer linkwire.Body) (sent linkwire.Body, lie string) {
	switch answer := answer.(type) {
	case linkwire.Summary:
		if l.conduct == Missigning {
			answer.Revision.Signature[0]++
			return answer, "puts a bad signature on its revision"
		}
	case linkwire.Proof:
		if l.conduct == Omitting || l.conduct == Adding || l.conduct == Altering {
			return l.falsifyProof(request.(linkwire.GetProof), answer)
		}
	case linkwire.Events:
		if len(answer.Events) > 0 {
			return l.falsifyEvents(answer)
		}
	case linkwire.Batch:
		if l.conduct == Garbling {
			answer.Data = slices.Clone(answer.Data)
			answer.Data[len(answer.Data)-1]++
			if l.garbled++; l.garbled%2 == 0 {
				answer.Digest = sha256.Sum256(answer.Data)
			}
			return answer, "garbles a batch"
		}
	}
	return answer, ""
}

// falsifyProof gives a proof that would be sound for another tree, under the heading of the true one.
func (l *life) falsifyProof(request linkwire.GetProof, honest linkwire.Proof) (sent linkwire.Body, lie string) {
	from, _ := l.offered.At(honest.From)
	to, known := l.offered.At(request.To)
	changes, err := merkle.Verify(honest.Proof, honest.From, request.To, request.Range, request.Limits)
	if !known || err != nil || len(changes.Added) == 0 || !request.Range.Contains(phantom) {
		return honest, ""
	}
	victim := changes.Added[:1]
	switch name := history.EventName(victim[0]); l.conduct {
	case Omitting:
		to, lie = to.With(nil, victim), fmt.Sprintf("omits %s from a proof", name)
	case Adding:
		to, lie = to.With([]wire.ID{phantom}, nil), "adds an id to a proof"
	default:
		to, lie = to.With([]wire.ID{phantom}, victim), fmt.Sprintf("alters %s in a proof", name)
	}
	proof := merkle.Prove(from, to, request.Range, request.Limits)
	copy(proof, honest.Proof[:sha256.Size])
	return linkwire.Proof{From: honest.From, Proof: proof}, lie
}

func (l *life) falsifyEvents(answer linkwire.Events) (sent linkwire.Body, lie string) {
	first := answer.Events[0]
	name := history.EventName(first.Verified.ID)
	switch l.conduct {
	case Withholding:
		return linkwire.Events{Covered: answer.Covered}, "withholds " + name
	case Forging:
		// The channel sees that the first no longer fits its signature, and nothing wrong with the second.
		extra := linkwire.Event{JSON: bytes.Replace(first.JSON, []byte(first.Verified.ID.String()), []byte(phantom.String()), 1)}
		extra.Verified, _ = wire.DecodeEvent(extra.JSON) // it was an event before
		answer.Events = slices.Concat([]linkwire.Event{{JSON: first.JSON}, extra}, answer.Events[1:])
		return answer, "forges " + name
	default:
		return answer, ""
	}
}
