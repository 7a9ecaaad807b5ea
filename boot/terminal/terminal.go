// Package terminal lays reports out for people and for scripts. It must never
// let a stranger's text reach a terminal as anything but visible characters.
package terminal

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"graspd/boot/report"
	"graspd/messages/wire"
)

const width = 100

// Report is what a command can print.
type Report interface {
	report.Why | report.Status | report.Policy | report.Change | report.Purge | report.Links | report.Verification
}

// JSON writes a report with every invisible character escaped, which the encoder does for only some.
func JSON[Value Report](out io.Writer, value Value) error {
	var encoded, escaped strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	for _, c := range encoded.String() {
		if c == '\n' || unicode.IsPrint(c) {
			escaped.WriteRune(c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			fmt.Fprintf(&escaped, `\u%04x`, unit)
		}
	}
	_, err := io.WriteString(out, escaped.String())
	return err
}

// page gathers lines. All text goes through row, and so through wire.Visible.
type page struct {
	now     time.Time
	text    strings.Builder
	columns *tabwriter.Writer
}

func newPage(now time.Time) *page {
	p := &page{now: now}
	p.columns = tabwriter.NewWriter(&p.text, 0, 0, 2, ' ', 0)
	return p
}

// row lines its cells up with those of its neighbours.
func (p *page) row(cells ...string) {
	shown := make([]string, len(cells))
	for i, cell := range cells {
		shown[i] = wire.Visible(cell)
	}
	_, _ = io.WriteString(p.columns, strings.TrimRight(strings.Join(shown, "\t"), "\t")+"\n") // a strings.Builder takes everything
}

func (p *page) heading(title string) {
	p.row()
	p.row(title)
}

// paragraph wraps text between words, so that a URL or an id stays whole.
func (p *page) paragraph(lead, text string) {
	line, empty := lead, true
	for word := range strings.SplitSeq(text, " ") {
		if !empty && utf8.RuneCountInString(line+word) >= width {
			p.row(line)
			line, empty = strings.Repeat(" ", len(lead)), true
		}
		if !empty {
			line += " "
		}
		line, empty = line+word, false
	}
	p.row(line)
}

func (p *page) writeTo(out io.Writer) error {
	_ = p.columns.Flush() // a strings.Builder takes everything
	_, err := io.WriteString(out, p.text.String())
	return err
}

func cut(text string, most int) string {
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return string([]rune(text)[:most-1]) + "…"
}

// moment is in UTC, as events' own times are.
func (p *page) moment(at time.Time) string {
	return at.UTC().Format("2006-01-02 15:04:05 UTC") + " (" + p.relative(at) + ")"
}

func (p *page) relative(at time.Time) string {
	switch ahead := at.Sub(p.now); {
	case ahead.Abs() < time.Second:
		return "now"
	case ahead > 0:
		return "in " + span(ahead)
	default:
		return span(ahead.Abs()) + " ago"
	}
}

// span gives the two largest units.
func span(length time.Duration) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch seconds := int64(length.Round(time.Second) / time.Second); {
	case seconds < minute:
		return fmt.Sprintf("%ds", seconds)
	case seconds < hour:
		return fmt.Sprintf("%dm %ds", seconds/minute, seconds%minute)
	case seconds < day:
		return fmt.Sprintf("%dh %dm", seconds/hour, seconds%hour/minute)
	default:
		return fmt.Sprintf("%dd %dh", seconds/day, seconds%day/hour)
	}
}
