package roster

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Weights decide which relays stay peers when there are too many. A
// participant's relay has none, and goes first.
const (
	heldWeight       = 1
	servedWeight     = 1000
	configuredWeight = 1 << 40
)

// Planned is the outcome of working out topics from the store.
type Planned struct {
	messages.Outcome
	// Whole plans have every topic, and the others only additions.
	Whole      bool
	Duties     []Duty
	RelayLists bool
	BeganAt    time.Time
	Err        error
}

// Duty is what one relay is to be asked about.
type Duty struct {
	Relay  nip34.RelayURL
	Weight int64
	Topics []messages.Topic
}

// planner makes one plan. After an error it reads nothing more.
type planner struct {
	Planned
	settings *actors.Settings
	events   actors.Events
	reader   stored.Reader
	// private nodes ask a relay only about the repositories that list it.
	private bool

	positions map[nip34.RelayURL]int
	assigned  map[assignment]bool
	// listed caches the relays of announcements and of people.
	listed map[wire.Address]listing
}

type assignment struct {
	duty  int
	topic messages.Topic
}

type listing struct {
	relays []nip34.RelayURL
	served bool
}

func makePlan(settings *actors.Settings, events actors.Events, now time.Time, work func(*planner)) Planned {
	p := &planner{
		Planned: Planned{BeganAt: now}, settings: settings, events: events,
		positions: map[nip34.RelayURL]int{}, assigned: map[assignment]bool{}, listed: map[wire.Address]listing{},
	}
	p.fail(events.View(func(reader stored.Reader) error {
		rules, err := reader.Policy()
		if err != nil {
			return err
		}
		p.reader, p.private = reader, rules.Private()
		work(p)
		return nil
	}))
	return p.Planned
}

func planAll(settings *actors.Settings, events actors.Events, now time.Time) Planned {
	return makePlan(settings, events, now, func(p *planner) {
		p.Whole = true
		p.assign(p.configured(settings.Sync.Bootstrap), configuredWeight, messages.SubjectRelay, "")
		p.each(wire.Filter{Kinds: wire.SetOf(wire.KindRelayList), Limit: new(1)}, func(*wire.Event) { p.RelayLists = true })
		p.fail(p.reader.Hosted(func(record stored.Record) error {
			p.repository(record)
			return p.Err
		}))
	})
}

func planAdded(settings *actors.Settings, events actors.Events, added []stored.Record, now time.Time) Planned {
	return makePlan(settings, events, now, func(p *planner) {
		p.each(wire.Filter{Kinds: wire.SetOf(wire.KindRelayList), Limit: new(1)}, func(*wire.Event) { p.RelayLists = true })
		for _, record := range added {
			// What has gone again since must not come back after the recount that dropped it.
			status, err := p.reader.Status(record.Event.ID)
			switch event := record.Event; {
			case p.fail(err) || status != record.Status:
			case event.Kind == wire.KindAnnouncement:
				p.repository(record)
			case status != stored.Served:
			case event.Kind == wire.KindRelayList:
				kinds := wire.SetOf(nip34.PostKinds...)
				p.each(wire.Filter{Authors: wire.SetOf(event.Author), Kinds: kinds}, p.post)
			default:
				p.post(event)
			}
		}
	})
}

func (p *planner) fail(err error) bool {
	if p.Err == nil {
		p.Err = err
	}
	return p.Err != nil
}

func (p *planner) assign(relays []nip34.RelayURL, weight int64, subject messages.Subject, value string) {
	p.assignTopic(relays, weight, messages.Topic{Subject: subject, Value: value})
}

func (p *planner) assignTopic(relays []nip34.RelayURL, weight int64, topic messages.Topic) {
	for _, relay := range relays {
		at, found := p.positions[relay]
		if !found {
			at, p.positions[relay] = len(p.Duties), len(p.Duties)
			p.Duties = append(p.Duties, Duty{Relay: relay})
		}
		if next := (assignment{at, topic}); !p.assigned[next] {
			duty := &p.Duties[at]
			p.assigned[next], duty.Topics = true, append(duty.Topics, next.topic)
			duty.Weight = min(duty.Weight+weight, configuredWeight)
		}
	}
}

// configured leaves out what is not set, and the node itself. A private node uses none.
func (p *planner) configured(relays ...nip34.RelayURL) []nip34.RelayURL {
	return slices.DeleteFunc(slices.Clone(relays), func(relay nip34.RelayURL) bool {
		return p.private || relay == "" || p.settings.Site.IsRelay(string(relay))
	})
}

func relaysOf(site nip34.Site, event *wire.Event) []nip34.RelayURL {
	if event.Kind == wire.KindAnnouncement {
		return site.Relays(event, limits.RelaysPerAnnouncement)
	}
	return site.Relays(event, limits.RelaysPerPerson)
}

// repository follows a held one's states, and a served one's threads as well:
// until it is served, they would only be refused.
func (p *planner) repository(record stored.Record) {
	if !record.Hosted {
		return
	}
	relays := append(relaysOf(p.settings.Site, record.Event), p.configured(p.settings.Sync.Bootstrap)...)
	address, _ := record.Event.Address()
	p.assign(relays, 0, messages.SubjectRelay, "")
	p.assignTopic(relays, heldWeight, messages.Topic{
		Subject: messages.SubjectIdentifier, Value: address.D, Confidential: p.private && record.Status != stored.Served,
	})
	// With no relay to ask, and no way to learn of one, its threads need not be read.
	if record.Status != stored.Served || (len(relays) == 0 && !p.RelayLists && len(p.settings.Sync.UserIndexes) == 0) {
		return
	}
	p.assign(relays, servedWeight, messages.SubjectRepository, address.String())
	for _, letter := range "aA" {
		p.each(wire.Filter{Kinds: wire.SetOf(nip34.RootKinds...), Tags: tagged(letter, address.String())}, func(root *wire.Event) {
			p.thread(root, relays)
		})
	}
}

// each visits the served events that match.
func (p *planner) each(filter wire.Filter, visit func(*wire.Event)) {
	const pageBytes = 256 * limits.KiB
	cursor := p.events.Query([]wire.Filter{filter}, p.BeganAt)
	defer cursor.Close()
	for done := false; !done && p.Err == nil; {
		var page [][]byte
		var err error
		page, done, err = cursor.Next(pageBytes)
		p.fail(err)
		for _, data := range page {
			if event, err := wire.DecodeEvent(data); !p.fail(err) {
				visit(event)
			}
		}
	}
}

func tagged(letter rune, value string) map[string]wire.Set[string] {
	return map[string]wire.Set[string]{string(letter): wire.SetOf(value)}
}
