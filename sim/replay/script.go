package replay

import (
	"cmp"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/recording"
)

// script is a stretch, with each beginning joined to its end.
type script struct {
	*recording.Stretch
	// cues are what the replay does to the node, in order.
	cues    []cue
	fetches map[route][]*fetch
	// intakes are the pushes and fetches that brought objects, in order of their ends.
	intakes []intake
	// baselines has each identifier's first, in order.
	baselines []*recording.Baseline
	// events are those that the stretch shows, once each.
	events []*wire.Event
	byID   map[wire.ID]*wire.Event
}

// cue has one of its pointers set.
type cue struct {
	at      time.Time
	arrival *recording.Arrival
	push    *push
	settle  *recording.Settle
	objects *recording.Objects
	// resuming marks a Settle that was not recorded, for work that began before a stretch in mid-run.
	resuming bool
}

type push struct {
	*recording.PushBegan
	// end is nil if the push was refused, or still under way when the stretch ended.
	end   *recording.PushEnded
	takes time.Duration
}

type intake struct {
	at   time.Time
	into nip34.Repository
	tips []nip34.ObjectID
}

func newScript(stretch *recording.Stretch) *script {
	s := &script{Stretch: stretch, fetches: map[route][]*fetch{}, byID: map[wire.ID]*wire.Event{}}
	pushes := map[recording.PushID]cue{}
	surveyAt, based := map[nip34.Identifier]time.Time{}, map[nip34.Identifier]bool{}
	for _, entry := range stretch.Entries {
		switch {
		case entry.Arrival != nil:
			s.show(entry.Arrival.Event)
			s.cues = append(s.cues, cue{at: entry.At, arrival: entry.Arrival})
		case entry.Settle != nil:
			s.cues = append(s.cues, cue{at: entry.At, settle: entry.Settle})
		case entry.PushBegan != nil:
			began := cue{at: entry.At, push: &push{PushBegan: entry.PushBegan}}
			s.cues, pushes[entry.PushBegan.Push] = append(s.cues, began), began
		case entry.PushEnded != nil:
			if began, found := pushes[entry.PushEnded.Push]; found {
				s.endPush(began, entry)
			}
		case entry.Baseline != nil && !based[entry.Baseline.Identifier]:
			s.baselines, based[entry.Baseline.Identifier] = append(s.baselines, entry.Baseline), true
			for _, record := range entry.Baseline.Dossier.Records {
				s.show(record.Event)
			}
			if stretch.Header.After != recording.Start && unsettled(entry.Baseline) {
				s.cues = append(s.cues, cue{at: entry.At, settle: &recording.Settle{Identifier: entry.Baseline.Identifier}, resuming: true})
			}
		case entry.Objects != nil:
			// They must be there when the survey that found them begins.
			s.cues = append(s.cues, cue{at: cmp.Or(surveyAt[entry.Objects.Identifier], entry.At), objects: entry.Objects})
		case entry.Beat != nil && entry.Beat.Message == recording.Loaded:
			surveyAt[entry.Beat.Identifier] = entry.At
		default:
			s.followFetch(entry)
		}
	}
	s.dropIdleDeletions()
	slices.SortStableFunc(s.cues, func(a, b cue) int { return a.at.Compare(b.at) })
	return s
}

func (s *script) show(event *wire.Event) {
	if s.byID[event.ID] == nil {
		s.events, s.byID[event.ID] = append(s.events, event), event
	}
}

func (s *script) endPush(began cue, entry recording.Entry) {
	began.push.end, began.push.takes = entry.PushEnded, entry.At.Sub(began.at)
	if entry.PushEnded.Received {
		s.intakes = append(s.intakes, intake{at: entry.At, into: began.push.Repository, tips: began.push.Tips()})
	}
}

// dropIdleDeletions leaves out those of comments and the like. The replay has
// none of these, so it would refuse a deletion that the node took.
func (s *script) dropIdleDeletions() {
	ids, addresses := wire.SetOf[wire.ID](), map[wire.Address]bool{}
	for _, event := range s.events {
		ids[event.ID] = struct{}{}
		if address, addressed := event.Address(); addressed {
			addresses[address] = true
		}
	}
	for _, baseline := range s.baselines {
		for _, proposal := range baseline.Dossier.Proposals {
			ids[proposal.ID] = struct{}{}
		}
	}
	idle := func(event *wire.Event) bool {
		return event.Kind == wire.KindDeletion && !slices.ContainsFunc(slices.Collect(event.TaggedIDs("e")), ids.Allows) &&
			!slices.ContainsFunc(slices.Collect(event.TaggedAddresses("a")), func(address wire.Address) bool { return addresses[address] })
	}
	s.cues = slices.DeleteFunc(s.cues, func(each cue) bool { return each.arrival != nil && idle(each.arrival.Event) })
}
