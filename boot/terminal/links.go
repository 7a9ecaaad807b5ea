package terminal

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"graspd/boot/report"
	"graspd/messages/linked"
)

// rootDigits tell roots apart. JSON has them whole.
const rootDigits = 16

// Links writes the node's own side, a row for each linked node, and then their problems.
func Links(out io.Writer, links report.Links) error {
	p := newPage(links.At)
	if len(links.Peers) == 0 {
		p.row("This node has no linked nodes. To give it some, start it with --link-peers.")
		return p.writeTo(out)
	}
	p.row("key", links.Key)
	p.row("listens on", cmp.Or(links.Listen, "-"))
	if links.Root == "" {
		p.row("root", "being built")
	} else {
		p.row("root", fmt.Sprintf("%.*s, with %s", rootDigits, links.Root, english.Plural(links.Events, "event", "")))
	}
	p.row()
	p.row("PEER", "ROLE", "STATE", "CONNECTED", "ROOT", "EVENTS", "LAG", "PROGRESS")
	for _, link := range links.Peers {
		root, events := "-", "-"
		if link.Root != "" {
			root, events = fmt.Sprintf("%.*s", rootDigits, link.Root), strconv.Itoa(link.Events)
		}
		lag, progress := "-", "-"
		if link.Role != linked.Reader.String() {
			lag, progress = span(time.Duration(link.LagSeconds*float64(time.Second))), progressOf(link)
		}
		p.row(string(link.Name), link.Role, string(link.State), p.optional(link.ConnectedAt), root, events, lag, progress)
	}
	for _, link := range links.Peers {
		if link.Problem != "" {
			p.row()
			p.paragraph(string(link.Name)+": ", link.Problem)
		} else if link.State == report.LinkIncomplete {
			p.row()
			p.paragraph(string(link.Name)+": ", fmt.Sprintf("graspd link verify %s lists what was refused, and why", link.Name))
		}
	}
	return p.writeTo(out)
}

func progressOf(link report.Link) string {
	parts := []string{fmt.Sprintf("%.0f%% proved", math.Floor(100*link.Proved))}
	if link.Awaited > 0 {
		parts = append(parts, fmt.Sprintf("%d awaited", link.Awaited))
	}
	if link.Refused > 0 {
		parts = append(parts, fmt.Sprintf("%d refused", link.Refused))
	}
	if link.Packs > 0 {
		parts = append(parts, fmt.Sprintf("%s of %s in %s",
			humanize.IBytes(uint64(link.PackDone)), humanize.IBytes(uint64(link.PackBytes)), english.Plural(link.Packs, "pack", "")))
	}
	return strings.Join(parts, ", ")
}

// links is their line in a status.
func (p *page) links(links []report.Link) {
	if len(links) > 0 {
		states := make([]string, len(links))
		for i, link := range links {
			states[i] = fmt.Sprintf("%s is %s", link.Name, link.State)
		}
		p.row("  links", strings.Join(states, ", "))
	}
}

// Verification writes what was proved and what is missing or, if nothing was proved, what is known.
func Verification(out io.Writer, found report.Verification) error {
	p, link := newPage(found.At), found.Link
	switch {
	case found.Problem != "" && link.Root == "":
		p.row(fmt.Sprintf("No revision of %s is known.", link.Name))
	case found.Problem != "":
		p.row(fmt.Sprintf("The last known revision of %s, which may not be its latest:", link.Name))
		p.revision(link.Revision)
		p.row("  copied", progressOf(link))
		if !link.LevelAt.IsZero() {
			p.row("  last level", p.moment(link.LevelAt))
		}
	case found.Complete:
		p.row(fmt.Sprintf("This node holds every event of the latest revision of %s, and their git objects.", link.Name))
		p.revision(found.Revision)
		p.row("  repositories", strconv.Itoa(found.Repositories))
	default:
		p.row(fmt.Sprintf("This node does not hold all of the latest revision of %s.", link.Name))
		p.revision(found.Revision)
		p.row("  missing", strconv.Itoa(found.MissingCount))
	}
	for _, lack := range found.Missing {
		p.heading(fmt.Sprintf("%s %s", lack.ID, lack.Outcome))
		p.paragraph("  ", lack.Reason)
	}
	if more := found.MissingCount - len(found.Missing); more > 0 {
		p.heading(fmt.Sprintf("and %d more", more))
	}
	return p.writeTo(out)
}

func (p *page) revision(revision report.Revision) {
	p.row("  root", revision.Root)
	p.row("  signed", p.moment(revision.SignedAt))
	p.row("  events", strconv.Itoa(revision.Events))
}
