package replica

import (
	"time"

	"graspd/messages"
)

// Describe implements actors.Describer.
func (a *Actor) Describe(now time.Time) messages.Description {
	var description messages.ReplicaDescription
	if a.own != nil {
		description.Own = a.own.Summary.Revision
	}
	for _, s := range a.sources {
		description.Sources = append(description.Sources, a.describe(s, now))
	}
	return description
}

func (a *Actor) describe(s *source, now time.Time) messages.SourceProgress {
	progress := messages.SourceProgress{
		Name: s.Name, Role: s.role, Revision: s.progress.Revision, Level: s.level, LevelAt: s.progress.LevelAt,
		Awaited: s.lacks.count() - s.lacks.refused.count(), Refused: s.lacks.refused.count(), Problem: s.problem,
	}
	if s.summary != nil {
		progress.Revision = s.summary.Revision
	}
	if progress.Revision.At != 0 {
		progress.Proved = proved(s.progress.Spans, progress.Revision.Root)
	}
	if s.level {
		progress.LevelAt = now.UTC()
	}
	if s.seconds > 0 {
		progress.BytesPerSecond = int64(s.speed())
	}
	if a.wouldExpose(s) {
		progress.Problem = exposure
	}
	for _, job := range a.transfers {
		if job.from == s {
			progress.Packs, progress.PackDone, progress.PackBytes = progress.Packs+1, progress.PackDone+job.done, progress.PackBytes+job.pack.Bytes
		}
	}
	return progress
}

func (a *Actor) explain(explain messages.Explain) messages.Explained {
	reasons := make([]string, len(explain.IDs))
	if s := a.source(explain.Peer); s != nil {
		for i, id := range explain.IDs {
			reasons[i] = s.lacks.byID[id].reason
		}
	}
	return messages.Explained{Reasons: reasons}
}
