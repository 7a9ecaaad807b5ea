package terminal

import (
	"cmp"
	"io"
	"time"

	"graspd/boot/report"
	"graspd/messages/nip34"
)

// Policy lists the entries, and then the repositories that have departed.
func Policy(out io.Writer, listing report.Policy) error {
	p := newPage(listing.At)
	if len(listing.Entries) == 0 {
		p.row("The policy has no entries.")
	} else {
		p.row("LIST", "SUBJECT", "SOURCE", "BY", "WHEN", "REASON")
	}
	for _, entry := range listing.Entries {
		name, when := entry.Name, "-"
		if entry.Bound != "" {
			name += " = " + entry.Bound
		}
		if !entry.At.IsZero() {
			when = entry.At.UTC().Format("2006-01-02 15:04 UTC")
		}
		p.row(string(entry.List), name, string(entry.Source), cmp.Or(entry.Flag, entry.By, "-"), when, cmp.Or(entry.Reason, "-"))
	}
	if len(listing.Departed) > 0 {
		p.row()
		p.row("DEPARTED REPOSITORY", "TO BE ERASED")
	}
	for _, each := range listing.Departed {
		p.row(nip34.Repository{Owner: each.Owner, Identifier: each.Identifier}.String(), p.moment(each.EraseAt))
	}
	return p.writeTo(out)
}

// Change writes what came of one.
func Change(out io.Writer, change report.Change) error {
	p := newPage(time.Time{})
	p.row(change.Summary)
	for _, note := range change.Notes {
		p.paragraph("", note)
	}
	return p.writeTo(out)
}

// Purge writes what one would erase, and what it would not.
func Purge(out io.Writer, plan report.Purge) error {
	p := newPage(time.Time{})
	p.row("This erases, for good:")
	for _, each := range plan.Erases {
		p.paragraph("  - ", each)
	}
	p.row()
	for _, note := range plan.Notes {
		p.paragraph("", note)
	}
	return p.writeTo(out)
}
