package replay

import (
	"cmp"
	"slices"
	"time"

	"graspd/messages"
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
	baselines  []*recording.Baseline
	baselineOf map[nip34.Identifier]*recording.Baseline
	// rules are the policy before any identifier was used.
	rules    []recording.Rule
	counts   map[nip34.Identifier][]counted
	unserved map[wire.ID]recording.Unserved
	// unservedAt has each time that a pull request stopped being served.
	unservedAt map[wire.ID][]time.Time
	// vouched are the events that the node had reason to take for their authors' own.
	vouched map[wire.ID]bool
	// endorsed is a linked node's last word on each event that it sent.
	endorsed map[wire.ID]*messages.Endorsement
	// events are those that the stretch shows, once each.
	events []*wire.Event
	byID   map[wire.ID]*wire.Event
}

// cue is one thing to do.
type cue struct {
	at       time.Time
	arrival  *recording.Arrival
	push     *push
	settle   *recording.Settle
	objects  *recording.Objects
	baseline *recording.Baseline
	amended  []recording.Rule
	purge    *recording.Purge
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
	s := &script{
		Stretch: stretch, fetches: map[route][]*fetch{}, byID: map[wire.ID]*wire.Event{}, baselineOf: map[nip34.Identifier]*recording.Baseline{},
		counts: map[nip34.Identifier][]counted{}, unserved: map[wire.ID]recording.Unserved{}, vouched: map[wire.ID]bool{},
		endorsed:   map[wire.ID]*messages.Endorsement{},
		unservedAt: map[wire.ID][]time.Time{},
	}
	firstPolicy := slices.IndexFunc(stretch.Entries, func(entry recording.Entry) bool { return entry.Policy != nil })
	if firstPolicy >= 0 {
		s.rules = stretch.Entries[firstPolicy].Policy.Rules
	}
	pushes := map[recording.PushID]cue{}
	surveyAt := map[nip34.Identifier]time.Time{}
	for i, entry := range stretch.Entries {
		switch {
		case entry.Arrival != nil:
			s.show(entry.Arrival.Event, entry.Arrival.Vouched || entry.Arrival.Imported)
			if entry.Arrival.Endorsed != nil {
				s.endorsed[entry.Arrival.Event.ID] = entry.Arrival.Endorsed
			}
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
		case entry.Baseline != nil:
			s.addBaseline(entry.Baseline, cmp.Or(surveyAt[entry.Baseline.Identifier], entry.At), entry.At)
		case entry.Amended != nil:
			// The settings, stored before any identifier was used, are among the rules already.
			if live := slices.ContainsFunc(entry.Amended.Rules, isLive); live || (firstPolicy >= 0 && i > firstPolicy) {
				s.cues = append(s.cues, cue{at: afterEarlierWrites(entry.Amended.BeganAt), amended: entry.Amended.Rules})
			}
		case entry.Purge != nil:
			s.cues = append(s.cues, cue{at: afterEarlierWrites(entry.Purge.BeganAt), purge: entry.Purge})
		case entry.Counted != nil:
			s.counts[entry.Counted.Identifier] = append(s.counts[entry.Counted.Identifier], counted{at: entry.At, Counted: entry.Counted})
		case entry.Unserved != nil:
			s.unserved[entry.Unserved.Event] = *entry.Unserved
			s.unservedAt[entry.Unserved.Event] = append(s.unservedAt[entry.Unserved.Event], entry.At)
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

func (s *script) addBaseline(baseline *recording.Baseline, loadedAt, surveyedAt time.Time) {
	if s.baselineOf[baseline.Identifier] != nil {
		return
	}
	s.baselines, s.baselineOf[baseline.Identifier] = append(s.baselines, baseline), baseline
	for _, record := range baseline.Dossier.Records {
		s.show(record.Event, true)
	}
	s.cues = append(s.cues, cue{at: loadedAt, baseline: baseline})
	if s.Header.After != recording.Start && unsettled(baseline) {
		s.cues = append(s.cues, cue{at: surveyedAt, settle: &recording.Settle{Identifier: baseline.Identifier}, resuming: true})
	}
}

func (s *script) show(event *wire.Event, vouched bool) {
	s.vouched[event.ID] = s.vouched[event.ID] || vouched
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

// dropIdleDeletions leaves out those of comments and the like, and their authors' requests
// to vanish. The replay has none of these, so it would refuse what the node took.
func (s *script) dropIdleDeletions() {
	ids, addresses := wire.SetOf[wire.ID](), map[wire.Address]bool{}
	authors := map[wire.PubKey]bool{}
	for _, each := range s.unserved {
		authors[each.Author] = true
	}
	for _, event := range s.events {
		ids[event.ID] = struct{}{}
		authors[event.Author] = authors[event.Author] || len(nip34.Identifiers(event)) > 0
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
		if event.Kind == wire.KindVanish {
			return !authors[event.Author]
		}
		return event.Kind == wire.KindDeletion && !slices.ContainsFunc(slices.Collect(event.TaggedIDs("e")), ids.Allows) &&
			!slices.ContainsFunc(slices.Collect(event.TaggedAddresses("a")), func(address wire.Address) bool { return addresses[address] })
	}
	s.cues = slices.DeleteFunc(s.cues, func(each cue) bool { return each.arrival != nil && idle(each.arrival.Event) })
}
