package repo

import (
	"iter"
	"slices"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// workingSet is an index of all that is stored for one identifier: who has announced it, whom
// they list, and which pull requests tag them. A step uses it to find the few rows that its
// inputs concern. Its rows come only from the store, so a step that fails has nothing to undo.
type workingSet struct {
	// revision is the state of the store that the index shows, and policy is that state's.
	revision stored.Revision
	policy   *policy.Policy
	// deadlines are kept here so that they outlast the actor. Loading never touches them.
	deadlines *deadlines
	// committed are the events that the last step stored. One that is removed before
	// the next step would otherwise leave no trace of whose refs it had changed.
	committed []*summary

	events map[wire.ID]*summary
	people map[wire.PubKey]*personRows
	// authored has each person's announcements and states.
	authored relation[wire.PubKey, wire.ID]
	// listers has the announcements that list a person, and followers those that name them as lead.
	listers, followers relation[wire.PubKey, wire.ID]
	// longLists are the announcements that listers leaves out, since they list more people than a repository
	// can have maintainers. An entry for each key would take ten times the memory of searching them.
	longLists wire.Set[wire.ID]
	// pulls has the pull requests whose refs belong in a person's repository or home.
	// heldPulls has the held ones among them, and homePulls those that have the home.
	pulls, heldPulls, homePulls relation[wire.PubKey, wire.ID]
	// unshown has the served ones whose commits a step found to be missing there.
	unshown relation[wire.PubKey, wire.ID]
	// uploaders has the people whose repositories or homes have an upload with an id.
	uploaders relation[wire.ID, wire.PubKey]
	shelved   wire.Set[wire.ID]

	announcementCount, heldPullCount int
	// releasedStateCount counts the states that are served or shelved.
	releasedStateCount int
	// bytes is about the memory that the rows take, which the constants below estimate.
	bytes int
}

// The memory of an empty working set, of an event or a person, of an id in a
// relation, and of a key that only a summary has. A key of its own in a relation takes a row.
const (
	emptySetBytes = 2048
	rowBytes      = 400
	memberBytes   = 64
	keyBytes      = len(wire.PubKey{})
)

// summary is what the index keeps of one event.
type summary struct {
	kind wire.Kind
	// author is zero for a served pull request that has no home, since nothing then turns on it.
	author    wire.PubKey
	createdAt wire.Timestamp
	status    stored.Status
	// hosted is the record's: an announcement has a repository here, or a pull request a home.
	hosted bool
	// expires is set if the event has a NIP-40 time, after which it counts for nothing although it is still stored.
	expires bool
	// named are the people whom an announcement lists, or in whose repositories and homes a pull request belongs.
	named []wire.PubKey
	leads []wire.PubKey
}

// personRows is what the index keeps of a person who has uploads, forks, a remnant or a departure.
type personRows struct {
	// uploads are those in the person's repository and home, and homeUploads only the second.
	uploads, homeUploads []wire.ID
	// eraseAt is zero unless the person's repository has departed.
	eraseAt time.Time
}

// relation maps each key to a set, which is never empty.
type relation[Key, Value comparable] map[Key]wire.Set[Value]

func (r relation[Key, Value]) set(key Key, value Value, present bool) {
	switch {
	case present && r[key] == nil:
		r[key] = wire.SetOf(value)
	case present:
		r[key][value] = struct{}{}
	default:
		delete(r[key], value)
		if len(r[key]) == 0 {
			delete(r, key)
		}
	}
}

func newWorkingSet() *workingSet {
	type byPerson = relation[wire.PubKey, wire.ID]
	return &workingSet{
		bytes:  emptySetBytes,
		events: map[wire.ID]*summary{}, people: map[wire.PubKey]*personRows{},
		authored: byPerson{}, listers: byPerson{}, followers: byPerson{},
		pulls: byPerson{}, heldPulls: byPerson{}, homePulls: byPerson{}, unshown: byPerson{},
		uploaders: relation[wire.ID, wire.PubKey]{}, shelved: wire.SetOf[wire.ID](), longLists: wire.SetOf[wire.ID](),
	}
}

// update replaces what the index has for some keys with what the store has now.
func (set *workingSet) update(identifier nip34.Identifier, keys stored.DossierKeys, part stored.Dossier) {
	for _, id := range keys.Events {
		if old := set.events[id]; old != nil {
			set.index(id, old, false)
		}
	}
	for _, key := range keys.People {
		set.removePerson(key)
	}
	for _, record := range part.Records {
		set.index(record.Event.ID, summarise(identifier, record), true)
	}
	for _, proposal := range part.Proposals {
		served := &summary{kind: wire.KindPullRequest, status: stored.Served}
		served.propose(identifier, proposal)
		set.index(proposal.ID, served, true)
	}
	for _, upload := range part.Uploads {
		owner := upload.Repository.Owner
		if rows := set.person(owner); namedForEvent(upload.ID) {
			rows.uploads = append(rows.uploads, upload.ID)
			if upload.Repository.PullRequests {
				rows.homeUploads = append(rows.homeUploads, upload.ID)
			}
			set.uploaders.set(upload.ID, owner, true)
			set.bytes += rowBytes
		}
	}
	for _, fork := range part.Forks {
		set.person(fork.Repository.Owner)
	}
	for _, remnant := range part.Remnants {
		set.person(remnant.Author)
	}
	for _, departure := range part.Departures {
		set.person(departure.Repository.Owner).eraseAt = departure.EraseAt
	}
}

// noteStep keeps what the next step could not learn from the store.
func (set *workingSet) noteStep(l *ledger) {
	for _, e := range l.entries {
		if e.changed {
			set.committed = append(set.committed, summarise(l.identifier, e.Record))
		}
	}
	for _, proposal := range l.proposals {
		for _, repository := range l.destinations(proposal) {
			set.unshown.set(repository.Owner, proposal.ID, false)
		}
	}
	for _, ref := range l.unshown {
		set.unshown.set(ref.owner, ref.id, true)
	}
}

// summarise leaves the links out of an event that cannot be read. The step that loads it reports that.
func summarise(identifier nip34.Identifier, record stored.Record) *summary {
	event := record.Event
	s := &summary{
		kind: event.Kind, author: event.Author, createdAt: event.CreatedAt,
		status: record.Status, hosted: record.Hosted, expires: event.ExpiresAt != 0,
	}
	if event.Kind == wire.KindAnnouncement {
		if announcement, err := nip34.ParseAnnouncement(event); err == nil {
			s.named, s.leads = announcement.Listed(), announcement.Leads()
		}
	} else if event.Kind.PullRequest() {
		if pull, err := record.PullRequest(); err == nil {
			s.propose(identifier, pull.Proposal)
		}
	}
	return s
}

func (s *summary) propose(identifier nip34.Identifier, proposal nip34.Proposal) {
	s.hosted = false
	for _, repository := range slices.Concat(proposal.Repositories, proposal.Homes) {
		if repository.Identifier != identifier {
			continue
		}
		s.named = append(s.named, repository.Owner)
		if repository.PullRequests {
			s.hosted, s.author = true, repository.Owner
		}
	}
}

// index adds an event to every part of the index, or takes it out.
func (set *workingSet) index(id wire.ID, s *summary, present bool) {
	change := 1
	if present {
		set.events[id] = s
	} else {
		change = -1
		delete(set.events, id)
	}
	set.bytes += change * (rowBytes + keyBytes*len(s.named))
	if s.kind.PullRequest() {
		set.bytes += change * memberBytes * len(s.named)
		for _, owner := range s.named {
			set.pulls.set(owner, id, present)
			set.unshown.set(owner, id, false) // the step that sees this change decides again
			set.heldPulls.set(owner, id, present && s.status == stored.Held)
		}
		set.homePulls.set(s.author, id, present && s.hosted)
		if s.status == stored.Held {
			set.heldPullCount += change
		}
		return
	}
	set.authored.set(s.author, id, present)
	if s.releasedState() {
		set.releasedStateCount += change
	}
	if s.kind != wire.KindAnnouncement {
		return
	}
	set.announcementCount += change
	setMember(set.shelved, id, present && s.status == stored.Shelved)
	if len(s.leads) == 1 { // several leads give nobody authority
		set.followers.set(s.leads[0], id, present)
	}
	if len(s.named) > limits.Maintainers {
		setMember(set.longLists, id, present)
		return
	}
	set.bytes += change * rowBytes * len(s.named)
	for _, key := range s.named {
		set.listers.set(key, id, present)
	}
}

func setMember(ids wire.Set[wire.ID], id wire.ID, present bool) {
	delete(ids, id)
	if present {
		ids[id] = struct{}{}
	}
}

// listersOf yields the announcements that list a person, in no order.
func (set *workingSet) listersOf(key wire.PubKey) iter.Seq[*summary] {
	return func(yield func(*summary) bool) {
		for id := range set.listers[key] {
			if !yield(set.events[id]) {
				return
			}
		}
		for id := range set.longLists {
			if lister := set.events[id]; lister.lists(key) && !yield(lister) {
				return
			}
		}
	}
}

// knows reports whether a person has an announcement, a state or other rows.
func (set *workingSet) knows(key wire.PubKey) bool {
	return len(set.authored[key]) > 0 || set.people[key] != nil
}

func (set *workingSet) person(key wire.PubKey) *personRows {
	if set.people[key] == nil {
		set.people[key] = &personRows{}
		set.bytes += rowBytes
	}
	return set.people[key]
}

func (set *workingSet) removePerson(key wire.PubKey) {
	if rows := set.people[key]; rows != nil {
		for _, id := range rows.uploads {
			set.uploaders.set(id, key, false)
		}
		set.bytes -= rowBytes * (1 + len(rows.uploads))
		delete(set.people, key)
	}
}

// announces reports whether a person has an announcement that passes a test.
func (set *workingSet) announces(key wire.PubKey, test func(*summary) bool) bool {
	for id := range set.authored[key] {
		if s := set.events[id]; s.kind == wire.KindAnnouncement && test(s) {
			return true
		}
	}
	return false
}

// standsAlone reports whether an announcement is served whoever lists its author, and stays so until the store changes.
func (s *summary) standsAlone() bool { return s.status == stored.Served && s.hosted && !s.expires }

func (s *summary) releasedState() bool {
	return s.kind == wire.KindState && (s.status == stored.Served || s.status == stored.Shelved)
}

func (s *summary) live() bool { return s.status == stored.Served || s.status == stored.Held }

// lists reports whether an announcement gives a person a role.
func (s *summary) lists(key wire.PubKey) bool {
	_, found := slices.BinarySearchFunc(s.named, key, wire.PubKey.Compare)
	return found
}
