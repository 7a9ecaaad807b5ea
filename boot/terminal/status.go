package terminal

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"graspd/actors"
	"graspd/boot/report"
)

// Long names would push every other row's columns off the screen. JSON has them whole.
const (
	longestName   = 48
	longestDetail = 100
)

// Status writes a summary, and then a table for each thing that there is any of.
func Status(out io.Writer, status report.Status) error {
	p := newPage(status.At)
	p.row(fmt.Sprintf("graspd %s at %s, up %s", status.Version, status.URL, span(status.At.Sub(status.StartedAt))))
	p.row()
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	connected := 0
	for _, peer := range status.Peers {
		if !peer.ConnectedAt.IsZero() {
			connected++
		}
	}
	purgatory, disk := status.Purgatory, status.Disk
	p.row("  repositories", fmt.Sprintf("%d served, %d held", status.Repositories.Served, status.Repositories.Held))
	p.row("  purgatory", fmt.Sprintf("%s of %s", english.Plural(purgatory.Events, "event", ""), english.Plural(purgatory.Identifiers, "identifier", "")))
	p.row("  domains", fmt.Sprintf("%d in use", len(status.Domains)))
	p.row("  peers", fmt.Sprintf("%d of %d connected", connected, len(status.Peers)))
	p.links(status.Links)
	p.row("  websockets", fmt.Sprintf("%d open", status.Connections))
	p.row("  disk", fmt.Sprintf("%s of events, %s of git, %s free of %s",
		size(disk.EventBytes), size(disk.GitBytes), size(disk.FreeBytes), size(disk.TotalBytes)))
	if quota := status.EventQuota; quota.LimitBytes > 0 {
		p.row("  event quota", fmt.Sprintf("%s used of %s (node-event-bytes)", size(quota.UsedBytes), size(quota.LimitBytes)))
	}
	p.purgatory(purgatory)
	p.domains(status.Domains)
	p.peers(status.Peers)
	return p.writeTo(out)
}

func (p *page) purgatory(purgatory report.Purgatory) {
	if len(purgatory.Hunts) == 0 {
		return
	}
	p.row()
	p.row("PURGATORY", "EVENTS", "MISSING", "ATTEMPTS", "NEXT", "EXPIRES", "ASK WHY ABOUT")
	for _, hunt := range purgatory.Hunts {
		var expiresAt time.Time
		missing, telling := 0, hunt.Events[0]
		for _, event := range hunt.Events {
			if missing += event.MissingCount; event.MissingCount > 0 {
				telling = event
			}
			expiresAt = actors.Earliest(expiresAt, event.ExpiresAt)
		}
		next := p.optional(hunt.NextAttemptAt)
		if hunt.Attempting {
			next = "running"
		}
		p.row(cut(string(hunt.Identifier), longestName), strconv.Itoa(len(hunt.Events)), strconv.Itoa(missing),
			strconv.Itoa(hunt.Attempts), next, p.optional(expiresAt), telling.ID.String())
	}
	if more := purgatory.Identifiers - len(purgatory.Hunts); more > 0 {
		p.row(fmt.Sprintf("and %d more", more))
	}
}

func (p *page) domains(domains []report.Domain) {
	if len(domains) == 0 {
		return
	}
	p.row()
	p.row("DOMAIN", "IN FLIGHT", "THIS MINUTE", "WAITING", "PAUSE ENDS")
	for _, domain := range domains {
		p.row(cut(string(domain.Name), longestName), fmt.Sprintf("%d of %d", domain.InFlight, domain.Slots),
			fmt.Sprintf("%d of %d", len(domain.Window), domain.PerMinute), strconv.Itoa(domain.Waiting), p.optional(domain.PausedUntil))
	}
}

func (p *page) peers(peers []report.Peer) {
	if len(peers) == 0 {
		return
	}
	p.row()
	p.row("PEER", "STATE", "TOPICS", "CONNECTED", "FAILURES", "RETRY", "LAST ERROR")
	for _, peer := range peers {
		p.row(cut(string(peer.URL), longestName), string(peer.State), strconv.Itoa(peer.Topics), p.optional(peer.ConnectedAt),
			strconv.Itoa(peer.Failures), p.optional(peer.RetryAt), cmp.Or(cut(peer.LastError, longestDetail), "-"))
	}
}

func (p *page) optional(at time.Time) string {
	if at.IsZero() {
		return "-"
	}
	return p.relative(at)
}
