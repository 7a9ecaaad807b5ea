package explain

import (
	"fmt"
	"math"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (q *inquiry) ofWithheld(record stored.Record) report.Finding {
	event := record.Event
	finding := found(report.Withheld, fmt.Sprintf("The %s is stored, but not served.", report.Noun(event.Kind)),
		"Ask about its repository. If that returns in time, so does this.")
	if !q.addBans(&finding, event) {
		finding.Reason += " It belongs only to a repository that is no longer served here"
		if departed := q.departed(event); len(departed) > 0 {
			finding.Reason += ", " + departed[0].Repository.String()
		}
		finding.Reason += "."
	}
	// For an announcement, that of its repository is the time that matters.
	if event.Kind == wire.KindAnnouncement && q.addDeparture(&finding, nip34.RepositoryOf(event)) {
		return finding
	}
	keep(&finding, "It is", record.DueAt())
	return finding
}

func keep(finding *report.Finding, subject string, until time.Time) {
	finding.KeptUntil = until
	finding.Reason += fmt.Sprintf(" %s kept until %s.", subject, until.UTC().Format(timeLayout))
}

// departed lists the departures of the repositories that an event tags or, if a state, may have governed.
func (q *inquiry) departed(event *wire.Event) (departures []stored.Departure) {
	addresses := slices.Collect(event.TaggedAddresses(wire.AddressPointers))
	if event.Kind == wire.KindState {
		addresses = []wire.Address{{Kind: wire.KindAnnouncement, Author: event.Author, D: event.Value("d")}}
	}
	for _, address := range addresses {
		departure, err := q.reader.Departure(nip34.RepositoryAt(address))
		if q.check(err); address.Kind == wire.KindAnnouncement && !departure.EraseAt.IsZero() {
			departures = append(departures, departure)
		}
	}
	return departures
}

// ofIdleState explains a state that bears on no repository here.
func (q *inquiry) ofIdleState(record stored.Record) report.Finding {
	departed := q.departed(record.Event)
	if len(departed) == 0 {
		return unauthorised(record.Event)
	}
	finding := found(report.Withheld, fmt.Sprintf("The state has no effect, because %s is no longer served here.", departed[0].Repository),
		"Ask about the repository. If that returns in time, so does this.")
	keep(&finding, "The repository is", departed[0].EraseAt)
	return finding
}

// addDeparture says what is left of a repository that is not hosted, and reports whether anything is.
func (q *inquiry) addDeparture(finding *report.Finding, repository nip34.Repository) bool {
	departure, err := q.reader.Departure(repository)
	if q.check(err); !departure.EraseAt.After(q.now) {
		return false
	}
	keep(finding, "The repository's git data, and the events that belong only to it, are", departure.EraseAt)
	if finding.Outcome != report.Withheld {
		finding.Advice = append(finding.Advice, "If its owner announces it to this node again before then, they come back with no new push.")
	}
	return true
}

// vanished explains an event that a request to vanish covers, if one does.
func (q *inquiry) vanished(event *wire.Event) (finding report.Finding, covered bool) {
	// With no id and no address, only its author's burial can cover this.
	covered, err := q.reader.Deleted(&wire.Event{Author: event.Author, CreatedAt: event.CreatedAt, Kind: wire.KindDeletion})
	if q.check(err); !covered {
		return finding, false
	}
	finding = found(report.Deleted, fmt.Sprintf("%s asked to vanish (NIP-62), so all that they had signed until then was destroyed.", event.Author.Npub()),
		"Nothing dated before that request is taken again. Sign and publish a new event.")
	ids, err := q.reader.AuthoredBy(event.Author, math.MaxInt64)
	q.check(err)
	for _, id := range ids {
		record, err := q.reader.Get(id)
		if q.check(err); record.Event != nil && record.Event.Kind == wire.KindVanish {
			finding.By = id
		}
	}
	return finding, true
}
