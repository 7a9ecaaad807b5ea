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
	Whole bool
	// Incomplete is set if some additions led to more events than could be read for them.
	Incomplete bool `json:",omitzero"`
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
	// bytesLeft is what may still be read for the addition in hand. A whole plan has no such bound.
	bytesLeft int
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
		p.findRelayLists()
		p.fail(p.reader.Hosted(func(record stored.Record) error {
			p.repository(record)
			return p.Err
		}))
	})
}

func planAdded(settings *actors.Settings, events actors.Events, added []addition, now time.Time) Planned {
	return makePlan(settings, events, now, func(p *planner) {
		p.findRelayLists()
		followed := wire.SetOf[wire.Address]()
		for _, each := range added {
			p.bytesLeft = limits.PlanReadBytes
			address, addressed := each.Event.Address()
			switch {
			case each.renewal:
				if p.stands(each.Record) {
					p.identifier(each.Record)
				}
			case !addressed:
				if each.Status == stored.Served && p.stands(each.Record) {
					p.post(each.Event)
				}
			case !followed.Allows(address):
				followed[address] = struct{}{}
				p.currentVersions(address)
			}
		}
	})
}

func (p *planner) findRelayLists() {
	lists := p.events.Query([]wire.Filter{{Kinds: wire.SetOf(wire.KindRelayList), Limit: new(1)}}, p.BeganAt)
	defer lists.Close()
	page, _, err := lists.Next(1)
	p.fail(err)
	p.RelayLists = len(page) > 0
}

// stands reports whether a record is still stored as it was. What has gone again
// must not come back after the recount that dropped it.
func (p *planner) stands(record stored.Record) bool {
	status, err := p.reader.Status(record.Event.ID)
	return !p.fail(err) && status == record.Status
}

// currentVersions follows the announcement or relay list that is at an address now. That may be
// a renewal of the one that was added, and a renewal counts on its threads being followed.
func (p *planner) currentVersions(address wire.Address) {
	versions, err := p.reader.Versions(address)
	p.fail(err)
	for _, version := range versions {
		switch {
		case address.Kind == wire.KindAnnouncement && version.Live():
			p.repository(version)
		case address.Kind == wire.KindRelayList && version.Status == stored.Served:
			p.each(wire.Filter{Authors: wire.SetOf(address.Author), Kinds: wire.SetOf(nip34.PostKinds...)}, p.authorOf)
		}
	}
}

// mayRead reports whether the plan may read more, and notes it if not.
func (p *planner) mayRead() bool {
	if !p.Whole && p.bytesLeft <= 0 {
		p.Incomplete = true
		return false
	}
	return p.Err == nil
}

// countRead takes one read from what is left. The event is nil if none was found.
func (p *planner) countRead(event *wire.Event) {
	size := limits.PlanLeastReadBytes
	if event != nil {
		size = max(size, len(event.JSON))
	}
	p.bytesLeft -= size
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

// identifier follows a hosted repository's announcements and states, and returns the relays that it asks.
func (p *planner) identifier(record stored.Record) []nip34.RelayURL {
	relays := append(relaysOf(p.settings.Site, record.Event), p.configured(p.settings.Sync.Bootstrap)...)
	address, _ := record.Event.Address()
	p.assign(relays, 0, messages.SubjectRelay, "")
	p.assignTopic(relays, heldWeight, messages.Topic{
		Subject: messages.SubjectIdentifier, Value: address.D, Confidential: p.private && record.Status != stored.Served,
	})
	return relays
}

// repository follows a held one's states, and a served one's threads as well:
// until it is served, they would only be refused.
func (p *planner) repository(record stored.Record) {
	if !record.Hosted {
		return
	}
	relays := p.identifier(record)
	address, _ := record.Event.Address()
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
	for done := false; !done && p.mayRead(); {
		var page [][]byte
		var err error
		page, done, err = cursor.Next(pageBytes)
		p.fail(err)
		for _, data := range page {
			if !p.mayRead() {
				return
			}
			event, err := wire.DecodeEvent(data)
			if p.fail(err) {
				return
			}
			p.countRead(event)
			visit(event)
		}
	}
}

func tagged(letter rune, value string) map[string]wire.Set[string] {
	return map[string]wire.Set[string]{string(letter): wire.SetOf(value)}
}
