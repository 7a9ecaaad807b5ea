package timeline

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"time"

	"graspd/messages"
	"graspd/sim/history"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	pageStyle string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{"laneName": LaneName}).Parse(pageText))
)

type page struct {
	Title string
	Style template.CSS
	// Failures are the unmet expectations and the violations.
	Failures []moment
	Axis     axis
	Lanes    []lane
	Downtime []shape
	Moments  []moment
}

// moment is the lines of one instant.
type moment struct {
	Anchor int
	Clock  string
	Lines  []Line
}

// HTML writes the timeline as one page that needs no script and no other file:
// a chart with a lane for the node, each identifier and each domain, above the full list.
func HTML(out io.Writer, title string, start time.Time, entries []history.Entry) error {
	lines, drawn := Lines(entries), sketchOf(entries)
	scale := newAxis(start, lines, drawn)
	content := page{
		Title: printable(title), Style: template.CSS(pageStyle), Axis: scale,
		Failures: moments(scale, Lines(judgements(entries))), Moments: moments(scale, lines),
		Lanes: layOut(scale, moments(scale, marked(lines, entries)), drawn.spans),
	}
	for _, down := range drawn.downtime {
		content.Downtime = append(content.Downtime, scale.bar(down))
	}
	return pageTemplate.Execute(out, content)
}

func judgements(entries []history.Entry) (found []history.Entry) {
	for _, entry := range entries {
		switch entry.Fact.(type) {
		case history.Expected, history.Violated:
			found = append(found, entry)
		}
	}
	return found
}

// marked are the lines that get a mark on the chart. In a domain's lane, bars tell all but what it stocks.
func marked(lines []Line, entries []history.Entry) []Line {
	stocks := slices.DeleteFunc(slices.Clone(entries), func(entry history.Entry) bool {
		_, isStock := entry.Fact.(history.Stocked)
		return !isStock
	})
	others := slices.DeleteFunc(slices.Clone(lines), func(line Line) bool { return line.Lane.Role == messages.RoleDomain })
	return append(others, Lines(stocks)...)
}

func moments(scale axis, lines []Line) (all []moment) {
	for i, line := range lines {
		if i == 0 || !line.At.Equal(lines[i-1].At) {
			all = append(all, moment{Anchor: scale.index(line.At), Clock: scale.clock(line.At)})
		}
		last := &all[len(all)-1]
		last.Lines = append(last.Lines, line)
	}
	return all
}
