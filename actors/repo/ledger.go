package repo

import (
	"fmt"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// ledger is one identifier's events during one step: as they were stored, and
// then as the step's decisions change them. It remembers each change for the commit.
type ledger struct {
	identifier nip34.Identifier
	settings   *actors.Settings
	now        time.Time
	loaded     Loaded

	// entries are oldest first. A dropped one stays, as Absent.
	entries []*entry
	byID    map[wire.ID]*entry
	// byAuthor has the announcements and states, in no order.
	byAuthor  map[wire.PubKey][]*entry
	proposals []nip34.Proposal
	uploads   []*upload
	forks     forks
	remnants  []stored.Remnant
	// losers are the states that have lost in each repository during this step.
	losers map[nip34.Repository][]*entry
	// offeredForks are linked nodes', worst first. Their tips may not be here.
	offeredForks []stored.Fork
	// cachedAuthority is dropped whenever an announcement changes.
	cachedAuthority *authority

	// vanished are served repositories that this step finds missing from the disk.
	vanished []nip34.Repository
	// unshown are the refs of served pull requests that cannot be set for want of their commits.
	unshown []pullRef
	// erased are departed repositories, and forgotten the authors of remnants, that this step lets go.
	erased    []nip34.Repository
	forgotten []wire.PubKey

	submissions []submission
	declines    []messages.Decline
	// prods are the times by which this step's news calls for an attempt.
	prods []time.Time
	// unsettled is set if the step changed what its own survey was based on.
	unsettled bool
}

// pullRef is a pull request's ref in one person's repository or home.
type pullRef struct {
	owner wire.PubKey
	id    wire.ID
}

func newLedger(identifier nip34.Identifier, settings *actors.Settings, loaded Loaded, now time.Time) (*ledger, error) {
	l := &ledger{
		identifier: identifier, settings: settings, now: now, loaded: loaded,
		byID: map[wire.ID]*entry{}, byAuthor: map[wire.PubKey][]*entry{}, proposals: slices.Clone(loaded.Dossier.Proposals), forks: forks{},
		remnants: slices.Clone(loaded.Dossier.Remnants), losers: map[nip34.Repository][]*entry{},
	}
	for _, record := range loaded.Dossier.Records {
		parsed, err := parseEntry(record)
		if err != nil {
			return nil, fmt.Errorf("stored event %s: %w", record.Event.ID, err)
		}
		if record.Event.Expired(now) { // the release actor is about to sweep it
			if parsed.state != nil && parsed.served() {
				l.remnants = append(l.remnants, stored.RemnantOf(parsed.state))
			}
			continue
		}
		parsed.was = record
		l.add(parsed)
	}
	for _, each := range loaded.Dossier.Uploads {
		l.uploads = append(l.uploads, &upload{Upload: each})
	}
	for _, fork := range loaded.Dossier.Forks {
		if now.Before(fork.ExpiresAt) {
			l.forks[fork.Repository] = append(l.forks[fork.Repository], fork)
		}
	}
	return l, nil
}

// where lists the entries that are present and pass the test, oldest first.
func (l *ledger) where(test func(*entry) bool) (found []*entry) {
	for _, e := range l.entries {
		if e.Status != stored.Absent && test(e) {
			found = append(found, e)
		}
	}
	return found
}

// versions lists the entries at the same address as this one, itself included if present.
func (l *ledger) versions(of *entry) []*entry {
	return slices.DeleteFunc(l.entriesBy(of.Event.Author), func(e *entry) bool {
		return e.Status == stored.Absent || e.Event.Kind != of.Event.Kind
	})
}

// entriesBy lists these authors' announcements and states, dropped ones too, oldest first.
func (l *ledger) entriesBy(authors ...wire.PubKey) (found []*entry) {
	for _, author := range authors {
		found = append(found, l.byAuthor[author]...)
	}
	slices.SortFunc(found, (*entry).compare)
	return found
}

func (l *ledger) add(e *entry) {
	at, _ := slices.BinarySearchFunc(l.entries, e, (*entry).compare)
	l.entries = slices.Insert(l.entries, at, e)
	l.byID[e.Event.ID] = e
	if e.pull == nil {
		l.byAuthor[e.Event.Author] = append(l.byAuthor[e.Event.Author], e)
	}
}

func (l *ledger) move(e *entry, status stored.Status, hold stored.Hold, discardAt time.Time) {
	if l.byID[e.Event.ID] == nil {
		l.add(e)
	}
	e.Status, e.Hold, e.DiscardAt, e.changed = status, hold, discardAt.UTC(), true
	if e.announcement != nil {
		l.cachedAuthority = nil
	}
}

func (l *ledger) hold(e *entry, origin stored.Origin) {
	hold, discardAt := l.settings.NewHold(origin, l.now)
	hold.Pushed = e.Hold.Pushed
	l.move(e, stored.Held, hold, discardAt)
}

func (l *ledger) serve(e *entry) {
	l.move(e, stored.Served, stored.Hold{}, time.Time{})
	e.released = true
	if e.pull != nil {
		l.proposals = append(l.proposals, e.pull.Proposal)
	}
}

func (l *ledger) shelve(e *entry, age time.Duration) {
	l.move(e, stored.Shelved, stored.Hold{}, l.now.Add(age))
}

func (l *ledger) drop(e *entry, fate wire.Verdict) {
	l.move(e, stored.Absent, stored.Hold{}, time.Time{})
	e.fate = fate
}
