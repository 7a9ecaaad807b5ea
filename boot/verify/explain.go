package verify

import (
	"context"
	"maps"
	"slices"

	"graspd/boot/caller"
	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
)

// explain says why each event is missing. The store knows best, and then the replica actor.
func (run *run) explain(ctx context.Context, link report.Link) ([]report.Lack, error) {
	tried, err := caller.Ask[messages.Explained](ctx, run.Actors, messages.Replica, func(replyTo messages.Address) messages.Message {
		return messages.Explain{Peer: run.peer, IDs: run.absent, ReplyTo: replyTo}
	})
	if err != nil {
		return nil, err
	}
	lacks := slices.Collect(maps.Values(run.flaws))
	for i, id := range run.absent {
		why, err := run.Reporter.Why(ctx, id.String())
		if err != nil {
			return nil, err
		}
		lack := report.Lack{ID: id, Outcome: why.Outcome, Reason: why.Reason}
		switch {
		case why.Outcome == report.Served:
			lack.Outcome, lack.Reason = report.Awaited, "It arrived during the check."
		case why.Outcome != report.Unknown:
		case tried.Reasons[i] != "":
			lack.Outcome, lack.Reason = report.Refused, "It was not taken: "+tried.Reasons[i]+"."
		case link.Role == linked.Reader.String():
			lack.Outcome, lack.Reason = report.Refused, "The peer is a reader here, so nothing is taken from it."
		case link.Problem != "":
			lack.Outcome, lack.Reason = report.Awaited, "It has not been fetched: "+link.Problem+"."
		default:
			lack.Outcome, lack.Reason = report.Awaited, "It has not been fetched yet."
		}
		lacks = append(lacks, lack)
	}
	slices.SortFunc(lacks, func(a, b report.Lack) int { return a.ID.Compare(b.ID) })
	return lacks[:min(len(lacks), limits.ReportedLacks)], nil
}
