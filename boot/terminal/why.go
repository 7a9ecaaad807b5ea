package terminal

import (
	"fmt"
	"io"
	"strings"

	"graspd/boot/report"
	"graspd/messages/wire"
)

// mostMissing is enough to recognise a state by.
const mostMissing = 10

// Why writes the answer first, then its grounds, and last what to do.
func Why(out io.Writer, why report.Why) error {
	p := newPage(why.At)
	p.paragraph(word(why.Outcome)+": ", why.Reason)
	p.facts(&why)
	if why.Waiting != nil {
		p.lacks(why.Waiting)
	}
	for _, repository := range why.Repositories {
		p.repository(repository)
	}
	if len(why.RefusedPushes) > 0 {
		p.heading("Refused pushes")
	}
	for _, push := range why.RefusedPushes {
		p.paragraph("  "+p.relative(push.At)+": ", push.Reason)
	}
	if len(why.Related) > 0 {
		p.heading("Other events")
	}
	for _, related := range why.Related {
		p.row(fmt.Sprintf("  %s %s", report.Noun(related.Event.Kind), related.Event.ID))
		p.paragraph("    "+word(related.Outcome)+": ", related.Reason)
	}
	if len(why.Advice) > 0 {
		p.heading("What to do")
	}
	for _, advice := range why.Advice {
		p.paragraph("  - ", advice)
	}
	if why.Command != "" {
		p.heading("  " + why.Command)
	}
	return p.writeTo(out)
}

func word(outcome report.Outcome) string { return strings.ReplaceAll(string(outcome), "_", " ") }

func (p *page) facts(why *report.Why) {
	p.row()
	if event := why.Event; event != (report.Event{}) {
		p.row("  "+report.Noun(event.Kind), fmt.Sprintf("%s (kind %d)", event.ID, event.Kind))
		p.row("  author", event.Author.Npub())
		p.row("  dated", p.moment(event.CreatedAt))
	} else {
		p.row("  asked about", why.Subject)
	}
	if label := word(why.Outcome); why.Outcome == report.Held {
		p.row("  held since", p.moment(why.Since))
	} else if !why.Since.IsZero() {
		p.row("  "+label, p.moment(why.Since))
	}
	if why.By != (wire.ID{}) {
		label := "  superseded by"
		if why.Outcome == report.Deleted {
			label = "  deleted by"
		}
		p.row(label, why.By.String())
	}
	if attempts := why.Attempts; attempts != nil {
		p.row("  attempts", fmt.Sprint(attempts.Begun))
		if attempts.Running {
			p.row("  next attempt", "one is under way")
		} else if !attempts.NextAt.IsZero() {
			p.row("  next attempt", p.moment(attempts.NextAt))
		}
	}
	switch waiting := why.Waiting; {
	case waiting == nil || why.Outcome != report.Held:
	case waiting.ExpiresAt.After(p.now):
		p.row("  expires", p.moment(waiting.ExpiresAt))
	default:
		p.row("  expires", "once what it is waiting on has had its turn; it was due "+p.relative(waiting.ExpiresAt))
	}
}

func (p *page) lacks(waiting *report.Waiting) {
	shown := waiting.Missing[:min(len(waiting.Missing), mostMissing)]
	if len(shown) > 0 {
		p.heading("Missing")
	}
	for _, missing := range shown {
		p.row("  "+string(missing.Object), string(missing.Ref))
	}
	if more := waiting.MissingCount - len(shown); more > 0 {
		p.row(fmt.Sprintf("  and %d more", more))
	}
	if len(waiting.Sources) > 0 {
		p.heading("Sources")
	}
	for _, source := range waiting.Sources {
		p.row("  " + string(source.URL))
		p.paragraph("    ", p.standing(source))
	}
}

func (p *page) standing(source report.Source) string {
	var parts []string
	switch {
	case !source.LastResultAt.IsZero():
		parts = append(parts, fmt.Sprintf("%s (%s)", source.LastResult, p.relative(source.LastResultAt)))
	case source.LastResult != "":
		parts = append(parts, source.LastResult)
	case !source.Fetching:
		parts = append(parts, "not asked yet")
	}
	if source.Fetching {
		parts = append(parts, "fetching now")
	}
	if source.QueuePlace > 0 {
		parts = append(parts, fmt.Sprintf("number %d in the queue for %s", source.QueuePlace, source.QueueDomain))
	}
	if !source.PausedUntil.IsZero() {
		parts = append(parts, "the host asked for a pause, which ends "+p.relative(source.PausedUntil))
	}
	return strings.Join(parts, "; ")
}

func (p *page) repository(repository report.Repository) {
	p.heading("Repository")
	p.row("  clone", repository.CloneURL)
	if repository.Tip != "" {
		p.row("  follows", fmt.Sprintf("%s at %s", repository.Head, repository.Tip))
	}
	for _, maintainer := range repository.Maintainers {
		p.row("  maintainer", maintainer.Npub())
	}
	if len(repository.Forks) > 0 {
		p.heading("Forks")
	}
	for _, fork := range repository.Forks {
		p.row(fmt.Sprintf("  %s, kept until %s", fork.Tip, p.moment(fork.ExpiresAt)))
		p.row("    git fetch " + wire.ShellWord(repository.CloneURL) + " " + wire.ShellWord(string(fork.Ref)))
	}
}
