package timeline

import (
	"fmt"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// kind is what a span is of, and its class in the style sheet.
type kind string

const (
	holdKind  kind = "hold"
	pushKind  kind = "push"
	fetchKind kind = "fetch"
	waitKind  kind = "wait"
	// faultKind is a server or the disk misbehaving.
	faultKind kind = "fault"
	downKind  kind = "down"
)

// span is something that lasts. Its tone is that of how it ended.
type span struct {
	kind     kind
	lanes    []messages.Address
	from, to time.Time
	tone     Tone
	words    []string
}

// subject tells a span from the others that are open.
type subject struct {
	kind kind
	name string
}

// sketch pairs the facts that begin things with those that end them.
type sketch struct {
	// spans and downtime are in the order they began.
	spans, downtime []*span

	now  time.Time
	skew time.Duration
	open map[subject]*span
}

func sketchOf(entries []history.Entry) *sketch {
	s := &sketch{}
	open := map[string]map[subject]*span{}
	for _, entry := range entries {
		if open[entry.Node] == nil {
			open[entry.Node] = map[subject]*span{}
		}
		known := len(s.spans)
		s.now, s.skew, s.open = entry.At, entry.Skew, open[entry.Node]
		s.add(history.Entry{At: entry.At, Fact: entry.Fact})
		for _, begun := range s.spans[known:] {
			for i, lane := range begun.lanes {
				begun.lanes[i] = onNode(entry.Node, lane)
			}
		}
	}
	for _, spans := range open {
		for _, each := range spans {
			each.to = s.now
		}
	}
	return s
}

func (s *sketch) add(entry history.Entry) {
	told := func() []Line { return Lines([]history.Entry{entry}) }
	switch fact := entry.Fact.(type) {
	case history.Stored:
		for _, change := range fact.Changes {
			s.change(change, fact.Changes)
		}
	case history.PushBegan:
		s.begin(subject{pushKind, fact.Push.Caller.Key}, told(), messages.Repo(fact.Push.Repository.Identifier))
	case history.PushEnded:
		s.end(subject{pushKind, fact.Push.Caller.Key}, told())
	case history.FetchBegan:
		s.beginAtDomain(fetchSubject(fact.Fetch), told()[0], fact.Fetch.Into.Identifier)
	case history.FetchEnded:
		s.end(fetchSubject(fact.Fetch), told())
	case history.Turn:
		if wait := (subject{waitKind, fmt.Sprint(fact.Domain, " ", fact.Identifier)}); fact.Stage == history.Queued {
			s.beginAtDomain(wait, told()[0], fact.Identifier)
		} else if fact.Stage != history.Asked {
			s.end(wait, nil)
		}
	case history.ServerChanged:
		s.fault(messages.Domain(fact.Domain), !fact.Sound, fact.Condition)
	case history.DiskChanged:
		condition := fmt.Sprint("slow disk ", fact.Latency)
		if fact.Full {
			condition = "full disk"
		}
		s.fault(messages.Address{}, fact.Full || fact.Latency > 0, condition)
	case history.Crashed:
		for each := range s.open {
			// What is stored outlives a crash, and so do the faults of others.
			if each.kind != holdKind && each.kind != faultKind {
				s.end(each, []Line{{Tone: Remark, Text: "cut short by the crash"}})
			}
		}
		s.begin(subject{kind: downKind}, []Line{{Tone: Trouble, Text: "the node is down"}})
	case history.Started:
		s.end(subject{kind: downKind}, nil)
	}
}

func fetchSubject(fetch messages.Fetch) subject {
	return subject{fetchKind, fmt.Sprint(fetch.Source, " ", fetch.Into.Identifier)}
}

func (s *sketch) change(change history.Change, commit []history.Change) {
	n := narrator{clock: s.now.Add(s.skew)}
	if n.change(change, commit); len(n.lines) == 0 {
		return
	}
	hold := subject{holdKind, change.Event.ID.String()}
	if s.end(hold, n.lines); change.After.Status == stored.Held {
		s.begin(hold, n.lines, lanesOf(change.Event)...)
	}
}

// lanesOf has several lanes for a pull request to several identifiers.
func lanesOf(event *wire.Event) (lanes []messages.Address) {
	for _, identifier := range nip34.Identifiers(event) {
		lanes = append(lanes, messages.Repo(identifier))
	}
	return lanes
}

func (s *sketch) fault(lane messages.Address, faulty bool, condition string) {
	fault := subject{faultKind, lane.String()}
	if s.end(fault, nil); faulty {
		s.begin(fault, []Line{{Tone: Trouble, Text: printable(condition)}}, lane)
	}
}

// beginAtDomain shows a span in the identifier's lane too, where it must say which domain it means.
func (s *sketch) beginAtDomain(what subject, line Line, identifier nip34.Identifier) {
	line.Text = LaneName(line.Lane) + ": " + line.Text
	s.begin(what, []Line{line}, line.Lane, messages.Repo(identifier))
}

func (s *sketch) begin(what subject, lines []Line, lanes ...messages.Address) {
	s.end(what, nil)
	begun := &span{kind: what.kind, lanes: lanes, from: s.now}
	begun.tell(lines)
	if s.open[what] = begun; what.kind == downKind {
		s.downtime = append(s.downtime, begun)
	} else {
		s.spans = append(s.spans, begun)
	}
}

func (s *sketch) end(what subject, lines []Line) {
	if ended := s.open[what]; ended != nil {
		ended.to = s.now
		ended.tell(lines)
		delete(s.open, what)
	}
}

// tell takes the first line's tone: a fetch that brings something and then fails was of use.
func (s *span) tell(lines []Line) {
	for i, line := range lines {
		if s.words = append(s.words, line.Text); i == 0 {
			s.tone = line.Tone
		}
	}
}
