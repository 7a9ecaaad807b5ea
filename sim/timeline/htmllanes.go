package timeline

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"graspd/messages"
)

// Heights, in pixels.
const (
	marginPixels = 4
	marksPixels  = 14
	// A labelled row has room for text, and others are thin.
	labelledPixels = 18
	thinPixels     = 9
	thinnestRow    = 3
	// roomyRows is how many rows of one kind a lane has before they get thinner.
	roomyRows = 8
)

// shape is one thing on the chart. Its Anchor is its moment in the list.
type shape struct {
	Kind         kind
	Tone         Tone
	X, Width     share
	Y, Height    int
	Label, Title string
	Anchor       int
}

type lane struct {
	Address messages.Address
	Height  int
	// Dots are instants at which something happened, and Ticks are attempts.
	Dots, Ticks, Bars []shape

	spans map[kind][]*span
}

// layOut gives the node's lane, then the identifiers' and the domains', each in order of name.
func layOut(scale axis, marked []moment, spans []*span) (lanes []lane) {
	byAddress := map[messages.Address]*lane{}
	find := func(address messages.Address) *lane {
		if byAddress[address] == nil {
			byAddress[address] = &lane{Address: address, spans: map[kind][]*span{}}
		}
		return byAddress[address]
	}
	if len(marked) == 0 || !strings.Contains(marked[0].Lines[0].Lane.Key, nodeMark) {
		find(messages.Address{})
	}
	for _, each := range marked {
		for _, line := range each.Lines {
			find(line.Lane).mark(scale.places[each.Anchor], each, line)
		}
	}
	for _, each := range spans {
		for _, address := range each.lanes {
			found := find(address)
			found.spans[each.kind] = append(found.spans[each.kind], each)
		}
	}
	roles := []messages.Role{"", messages.RoleRepo, messages.RoleDomain}
	for _, each := range slices.SortedFunc(maps.Values(byAddress), func(a, b *lane) int {
		return cmp.Or(slices.Index(roles, a.Address.Role)-slices.Index(roles, b.Address.Role), strings.Compare(a.Address.Key, b.Address.Key))
	}) {
		if each.Height = marginPixels; len(each.Dots)+len(each.Ticks) > 0 {
			each.Height += marksPixels
		}
		for _, of := range []kind{faultKind, holdKind, pushKind, fetchKind, waitKind} {
			each.stack(scale, of)
		}
		each.Height = max(each.Height, marginPixels+labelledPixels) + marginPixels
		lanes = append(lanes, *each)
	}
	return lanes
}

// mark gathers an instant's lines into one dot, of the most urgent tone.
func (l *lane) mark(x share, at moment, line Line) {
	marks := &l.Dots
	if line.Tone == Hunting {
		marks = &l.Ticks
	}
	if len(*marks) == 0 || (*marks)[len(*marks)-1].Anchor != at.Anchor {
		*marks = append(*marks, shape{X: x, Anchor: at.Anchor, Title: at.Clock})
	}
	last := &(*marks)[len(*marks)-1]
	last.Title += "\n" + line.Text
	if urgency := []Tone{Remark, Waiting, Arrival, Success, Trouble}; slices.Index(urgency, line.Tone) > slices.Index(urgency, last.Tone) {
		last.Tone = line.Tone
	}
}

// stack adds rows for the spans of one kind: as many as there are at once.
func (l *lane) stack(scale axis, of kind) {
	var bars []shape
	var rowEnds []share
	for _, each := range l.spans[of] {
		bar := scale.bar(each)
		// Half a pixel forgives the rounding where one bar begins as another ends.
		bar.Y = slices.IndexFunc(rowEnds, func(end share) bool { return end <= bar.X+scale.share(1)/2 })
		if bar.Y < 0 {
			bar.Y, rowEnds = len(rowEnds), append(rowEnds, 0)
		}
		rowEnds[bar.Y] = bar.X + bar.Width
		bars = append(bars, bar)
	}
	pitch := thinPixels
	if of == holdKind || of == faultKind {
		pitch = labelledPixels
	}
	pitch = max(pitch*roomyRows/max(len(rowEnds), roomyRows), thinnestRow)
	for _, bar := range bars {
		if bar.Y, bar.Height = l.Height+bar.Y*pitch, pitch-1; pitch < labelledPixels {
			bar.Label = ""
		}
		l.Bars = append(l.Bars, bar)
	}
	l.Height += len(rowEnds) * pitch
}
