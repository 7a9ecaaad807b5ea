package timeline

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"graspd/sim/history"
)

// Widths are in pixels of the chart at its narrowest. A wider window stretches it.
const (
	tenfoldPixels   = 4
	narrowestPixels = 560
	widestPixels    = 16_000
	clockPixels     = 76
	letterPixels    = 6
	thinnestPixels  = 3
)

// share is a part of the chart's width, from 0 to 1.
type share float64

func (s share) String() string { return fmt.Sprintf("%.3f%%", 100*s) }

// axis gives the gap between two moments a width by its logarithm, so that a
// fetch of 100 ms and a wait of 30 minutes can both be seen.
type axis struct {
	Pixels int
	// Clocks name some of the moments, and Pauses the gaps of a second or more.
	Clocks, Pauses []shape

	start   time.Time
	moments []time.Time
	places  []share
}

func newAxis(start time.Time, lines []Line, drawn *sketch) axis {
	a := axis{start: start, moments: []time.Time{start}}
	for _, line := range lines {
		a.moments = append(a.moments, line.At)
	}
	for _, each := range slices.Concat(drawn.spans, drawn.downtime) {
		a.moments = append(a.moments, each.from, each.to)
	}
	slices.SortFunc(a.moments, time.Time.Compare)
	a.moments = slices.CompactFunc(a.moments, time.Time.Equal)

	a.places = make([]share, len(a.moments))
	total := 0.0
	for i := 1; i < len(a.moments); i++ {
		total += math.Log10(1 + 1000*a.moments[i].Sub(a.moments[i-1]).Seconds())
		a.places[i] = share(total)
	}
	for i := 1; i < len(a.places); i++ {
		a.places[i] /= share(total)
	}
	a.Pixels = min(max(int(total*tenfoldPixels), narrowestPixels), widestPixels)
	a.label()
	return a
}

func (a *axis) label() {
	last := len(a.moments) - 1
	free := share(0)
	for i, at := range a.moments {
		// The last moment always has its clock, so those just before it give way.
		if x := a.places[i]; i == last || (x >= free && x+a.share(clockPixels) <= 1) {
			a.Clocks = append(a.Clocks, shape{X: x, Label: a.clock(at)})
			free = x + a.share(clockPixels)
		}
		if i == last {
			break
		}
		if gap, width := a.moments[i+1].Sub(at), a.places[i+1]-a.places[i]; gap >= time.Second {
			a.Pauses = append(a.Pauses, shape{
				X: a.places[i], Width: width, Label: a.fit(roughly(gap), width),
				Title: "nothing happens for " + gap.Round(time.Millisecond).String(),
			})
		}
	}
}

// roughly writes a pause in the few characters that it has room for.
func roughly(pause time.Duration) string {
	switch {
	case pause < 99*time.Second:
		return fmt.Sprintf("%.0fs", pause.Seconds())
	case pause < 99*time.Minute:
		return fmt.Sprintf("%.0fm", pause.Minutes())
	case pause < 99*time.Hour:
		return fmt.Sprintf("%.0fh", pause.Hours())
	default:
		return fmt.Sprintf("%.0fd", pause.Hours()/24)
	}
}

// fit drops the words that there is no room for, since half of "600ms" would mislead.
func (a *axis) fit(text string, width share) string {
	for text != "" && a.share(len(text)*letterPixels) > width {
		text = text[:max(strings.LastIndex(text, " "), 0)]
	}
	return strings.TrimSuffix(strings.TrimSuffix(text, " after"), " by")
}

func (a *axis) share(pixels int) share { return share(pixels) / share(a.Pixels) }

func (a *axis) clock(at time.Time) string { return history.Clock(at.Sub(a.start)) }

func (a *axis) index(at time.Time) int {
	index, _ := slices.BinarySearchFunc(a.moments, at, time.Time.Compare)
	return index
}

// bar places a span across the chart. Even one that takes no time can be seen.
func (a *axis) bar(s *span) shape {
	from, to := a.index(s.from), a.index(s.to)
	when := fmt.Sprintf("%s to %s (%s)", a.clock(s.from), a.clock(s.to), s.to.Sub(s.from).Round(time.Millisecond))
	width := max(a.places[to]-a.places[from], a.share(thinnestPixels))
	return shape{
		Kind: s.kind, Tone: s.tone, Anchor: from, X: a.places[from], Width: width,
		Label: a.fit(s.words[len(s.words)-1], width-a.share(letterPixels)), Title: when + "\n" + strings.Join(s.words, "\n"),
	}
}
