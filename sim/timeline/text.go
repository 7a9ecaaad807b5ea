package timeline

import (
	"fmt"
	"strings"
	"time"

	"graspd/sim/history"
)

// Text is the timeline in three columns: time since the start, lane, and what happened.
func Text(start time.Time, entries []history.Entry) string {
	const widestLane = 24
	lines := Lines(entries)
	clockWidth, laneWidth := 0, 0
	for _, line := range lines {
		clockWidth = max(clockWidth, len(history.Clock(line.At.Sub(start))))
		laneWidth = min(max(laneWidth, len(LaneName(line.Lane))), widestLane)
	}
	var out strings.Builder
	for i, line := range lines {
		clock := history.Clock(line.At.Sub(start))
		if i > 0 && line.At.Equal(lines[i-1].At) {
			clock = ""
		}
		fmt.Fprintf(&out, "%*s  %-*s  %s\n", clockWidth, clock, laneWidth, LaneName(line.Lane), line.Text)
	}
	return out.String()
}
