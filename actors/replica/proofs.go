package replica

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	// recheckEvery finds what went from this node unnoticed, as in a repair or just before a crash.
	recheckEvery    = 24 * time.Hour
	overflowRecheck = 10 * time.Minute
	// mostUntried keeps proofs from running far ahead of fetching.
	mostUntried = 4 * limits.LinkBatchItems
)

var proofLimits = merkle.Limits{Count: limits.LinkBatchItems, Bytes: limits.LinkBatchBytes}

// proofJob is a proof of one source's revision, which may have been asked of another.
type proofJob struct {
	linkwire.GetProof
	of, via *source
}

// prove brings a source's spans towards its newest root. It returns when any are next forgotten.
func (a *Actor) prove(ctx actors.Context, s *source) time.Time {
	now, progress := ctx.Now(), &s.progress
	if revision := s.summary.Revision; revision != progress.Revision {
		progress.Revision, s.unsaved = revision, true
	}
	if !now.Before(progress.RecheckAt) {
		progress.Spans, progress.RecheckAt = unproved(), now.Add(recheckEvery).UTC()
		s.lacks.overflowed, s.unsaved = false, true
		s.farewells.forget()
		s.dropDoubts()
	}
	// With the same root as this node's, or none, there is nothing to prove.
	if root := progress.Revision.Root; root == a.own.Summary.Revision.Root || root == (merkle.Hash{}) {
		s.unsaved = s.unsaved || !allAt(progress.Spans, merkle.Everything, root)
		progress.Spans, s.lacks.overflowed = []stored.Span{{Range: merkle.Everything, Root: root}}, false
		s.lacks.dropIf(merkle.Everything, func(wire.ID) bool { return true })
		s.dropDoubts()
	}
	doubtAt := a.raiseDoubt(s, now)
	for s.lacks.untried < mostUntried {
		request, found := a.nextProof(s, now)
		if !found {
			break
		}
		via := a.prover(s, request, now)
		if via == nil {
			break
		}
		job := &proofJob{GetProof: request, of: s, via: via}
		a.proving, via.proofs = append(a.proving, job), via.proofs+1
		s.cursor, _ = merkle.Next(request.Range.Last)
		a.ask(ctx, via, request, func(ctx actors.Context, answer linkwire.Body) { a.proved(job, answer, ctx.Now()) })
	}
	return actors.Earliest(progress.RecheckAt, doubtAt)
}

// nextProof picks a range that is behind, and that no open request covers.
func (a *Actor) nextProof(s *source, now time.Time) (request linkwire.GetProof, found bool) {
	revision := s.progress.Revision
	span, found := a.firstBehind(s, s.cursor, now)
	if !found {
		span, found = a.firstBehind(s, wire.ID{}, now)
	}
	if !found {
		return request, false
	}
	if span.Root == (merkle.Hash{}) && revision.Events > proofLimits.Count {
		span.Range, _ = overlap(span.Range, sixteenthOf(span.First)) // which leaves the rest to be asked for at once
	}
	return linkwire.GetProof{From: span.Root, To: revision.Root, Range: span.Range, Limits: proofLimits}, true
}

// firstBehind finds the first such range that ends at or after an id. Neighbouring
// spans differ in their roots, so it looks at two at most in each unclaimed range.
func (a *Actor) firstBehind(s *source, from wire.ID, now time.Time) (behind stored.Span, found bool) {
	spans := s.progress.Spans
	for _, free := range a.unclaimed(s, now) {
		for _, span := range spans[max(spanOf(spans, from), spanOf(spans, free.First)):] {
			keys, overlaps := overlap(span.Range, free)
			if !overlaps || keys.Last.Compare(from) < 0 {
				break
			}
			if span.Root != s.progress.Revision.Root {
				return stored.Span{Range: keys, Root: span.Root}, true
			}
		}
	}
	return behind, false
}

// unclaimed lists, in order, the ranges that no open request covers for a source.
func (a *Actor) unclaimed(s *source, now time.Time) []merkle.Range {
	free := []merkle.Range{merkle.Everything}
	for _, job := range a.proving {
		if (job.of == s || job.To == s.progress.Revision.Root) && s.waitsFor(job.via, now) {
			var left []merkle.Range
			for _, each := range free {
				left = append(left, without(each, job.Range)...)
			}
			free = left
		}
	}
	return free
}

// prover picks the fastest source that can give a proof now. A proof needs no trust, so its role does not matter.
func (a *Actor) prover(of *source, request linkwire.GetProof, now time.Time) *source {
	for _, via := range a.fastestFirst {
		if via.summary == nil || via.proofs >= proofSlots || now.Before(via.restUntil) {
			continue
		}
		// Another source may lack the older root, and so answer at far greater length.
		brief := request.From == (merkle.Hash{}) || via.summary.Proves(request.From)
		if via == of || (via.summary.Proves(request.To) && of.waitsFor(via, now) && (brief || now.Before(of.restUntil))) {
			return via
		}
	}
	return nil
}

func (a *Actor) proved(job *proofJob, answer linkwire.Body, now time.Time) {
	a.proving = slices.DeleteFunc(a.proving, func(open *proofJob) bool { return open == job })
	job.via.proofs--
	proof, given := answer.(linkwire.Proof)
	if !given {
		job.via.refused(answer.(linkwire.Fault), now)
		return
	}
	if proof.From != job.From && proof.From != (merkle.Hash{}) {
		job.via.lied("a proof begins at a root that was not asked for", now)
		return
	}
	changes, err := merkle.Verify(proof.Proof, proof.From, job.To, job.Range, job.Limits)
	if err != nil {
		job.via.lied("a bad proof: "+err.Error(), now)
		return
	}
	job.via.answeredWell()
	if changes.Range != job.Range && stingy(len(changes.Added)+len(changes.Removed), len(proof.Proof)) {
		job.via.dawdled(now)
	}
	for _, s := range a.sources {
		if s == job.of || (a.pulls(s) && s.progress.Revision.Root == job.To && s.waitsFor(job.via, now)) {
			s.advance(proof.From, job.To, changes, a.own.History.Latest(), now)
		}
	}
}

// advance applies verified changes, if they begin where the source's spans stand.
func (s *source) advance(from, to merkle.Hash, changes merkle.Changes, own merkle.Tree, now time.Time) {
	if from == (merkle.Hash{}) {
		s.lacks.dropIf(changes.Range, func(id wire.ID) bool {
			_, kept := slices.BinarySearchFunc(changes.Added, id, wire.ID.Compare)
			return !kept
		})
	} else if !allAt(s.progress.Spans, changes.Range, from) {
		return
	}
	for _, id := range changes.Removed {
		s.lacks.drop(id)
		s.doubts.drop(id)
	}
	for _, id := range changes.Added {
		if !own.Has(id) && !s.lacks.add(id, now) {
			s.loseTrack(now)
		}
	}
	s.progress.Spans, s.unsaved = with(s.progress.Spans, stored.Span{Range: changes.Range, Root: to}), true
}
