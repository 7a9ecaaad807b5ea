package metrics

import "graspd/boot/report"

// links needs no bound on its labels, since the operator chooses them.
func links(out scrape, all []report.Link) {
	connected, lag, lacking := sums{}, sums{}, sums{}
	for _, link := range all {
		name := string(link.Name)
		connected[name], lag[name], lacking[name] = 1, int(link.LagSeconds), link.Awaited+link.Refused
		if link.State == report.LinkDown {
			connected[name] = 0
		}
	}
	out.by("graspd_link_connections", "Open channels to a linked node.", "link", connected)
	out.by("graspd_link_lag_seconds", "Time since this node last served all of a linked node's events.", "link", lag)
	out.by("graspd_link_lacking_events", "A linked node's events that are known of and not served here.", "link", lacking)
}
