package publish

import (
	"context"
	"fmt"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// proven lists the nodes whose names are known to be right: they have worked, in
// this run or an earlier one, or have held the announcement as their own to host.
// Any other may be a typing mistake.
func (run *publication) proven() (sites []nip34.Site) {
	for _, node := range run.nodes {
		if node.failure == nil || node.announced.Prefix == wire.Purgatory || slices.Contains(run.remembered, node.site.URL()) {
			sites = append(sites, node.site)
		}
	}
	return sites
}

// retract takes the unproven nodes that this run added out of the announcement
// again. With nobody to send it to, the journal keeps it for the next run to start from.
func (run *publication) retract(ctx context.Context) error {
	if run.announce == nil || len(run.proven()) == len(run.nodes) {
		return nil
	}
	draft := run.announce(run.proven())
	sent := newest(run.journal.versions(run.address(wire.KindAnnouncement)))
	unproven := func(node *node) bool {
		return !slices.Contains(run.proven(), node.site) && namesRelay(sent.Tags, node.site) && !namesRelay(draft.Tags, node.site)
	}
	if sent == nil || !slices.ContainsFunc(run.nodes, unproven) {
		return nil
	}
	run.say("Taking the new nodes that failed out of the announcement")
	corrected, err := run.sign(draft, sent, 0)
	if err != nil {
		return err
	}
	for _, node := range run.nodes {
		if !node.announced.Accepted {
			continue
		}
		verdict, err := run.offerTo(ctx, node, corrected.event)
		if err == nil && !verdict.Accepted {
			err = fmt.Errorf("%.500s", verdict)
		}
		if err != nil && node.failure == nil {
			node.failure = fmt.Errorf("correct the announcement: %w", err)
		}
	}
	return nil
}
