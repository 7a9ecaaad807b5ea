package explain

import (
	"fmt"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// notes leaves out the events that have since been stored.
func (q *inquiry) notes(address wire.Address) []witness.Note {
	return slices.DeleteFunc(q.node.Memory.About(address), func(note witness.Note) bool {
		status, err := q.reader.Status(note.Event.ID)
		q.check(err)
		return status != stored.Absent
	})
}

func eventOf(note witness.Note) *wire.Event {
	if note.Event.Kind.Addressable() {
		note.Event.Tags = nostr.Tags{{"d", note.Identifier}}
	}
	return &note.Event
}

func (q *inquiry) ofNote(note witness.Note) (finding report.Finding) {
	event, noun := eventOf(note), report.Noun(note.Event.Kind)
	switch note.Ending {
	case witness.Deleted:
		finding = q.deleted(event)
	case witness.Lapsed:
		finding = lapsed(event)
	case witness.Superseded:
		finding = q.superseded(event)
	case witness.Expired:
		finding = expired(note)
	case witness.Removed:
		finding = q.removed(event)
	case witness.Discarded:
		finding = found(report.Expired, fmt.Sprintf("The %s was withheld, and was erased when the retention time ran out.", noun),
			"Once it is not banned and its repository is served, publish it again.")
		q.addBans(&finding, event)
	default:
		finding = found(report.Refused, fmt.Sprintf("The %s came from %s, and was refused: %s.", noun, sender(note), note.Verdict), refusalAdvice(note.Verdict))
		if note.Verdict.Prefix == wire.Restricted && event.Kind == wire.KindState && len(q.bearsOn(event)) > 0 {
			finding.Advice = []string{"Its author maintains a repository here now. Publish the state again, and then push."}
		}
		q.addPolicy(&finding, event, note.Verdict)
	}
	if finding.Event = outline(event); finding.Since.IsZero() {
		finding.Since = note.At
	}
	return finding
}

func sender(note witness.Note) string {
	if note.Imported {
		return "an import"
	}
	return [...]string{stored.FromUser: "a client", stored.FromSync: "another relay", stored.FromLink: "a linked node"}[note.Origin]
}

func expired(note witness.Note) report.Finding {
	event := note.Event
	if event.Kind == wire.KindAnnouncement {
		return found(report.Expired, "The announcement expired, because no state and its git data came in time.",
			"Publish the announcement again, then a state (kind 30618), and then push.")
	}
	waiting := lacking(note.Quarry)
	waiting.ID, waiting.Kind, waiting.Author, waiting.Owners = event.ID, event.Kind, event.Author, []wire.PubKey{}
	waiting.Since, waiting.ExpiresAt = note.Hold.Since, note.Hold.ExpiresAt
	finding := found(report.Expired, fmt.Sprintf("The %s was held, and expired before its git data arrived.", report.Noun(event.Kind)),
		append(sourceAdvice(waiting.Sources), publishAgain)...)
	finding.Waiting = &waiting
	return finding
}

func (q *inquiry) superseded(event *wire.Event) report.Finding {
	noun := report.Noun(event.Kind)
	finding := found(report.Superseded, fmt.Sprintf("A newer %s by the same author took its place.", noun),
		"If this is the one that should stand, sign it again with the present time. If it loses too, check the signer's clock.")
	address, _ := event.Address()
	versions, err := q.reader.Versions(address)
	if q.check(err); len(versions) > 0 && versions[len(versions)-1].Event.NewerThan(event) {
		winner := versions[len(versions)-1]
		finding.By = winner.Event.ID
		finding.Reason = fmt.Sprintf("A newer %s by the same author, dated %s, takes precedence. That one is %s.",
			noun, winner.Event.CreatedAt.Time().UTC().Format(timeLayout), winner.Status)
	}
	return finding
}

func (q *inquiry) deleted(event *wire.Event) report.Finding {
	deletion := q.deletion("e", event.ID.String(), event.Author)
	if address, addressed := event.Address(); addressed && deletion == nil {
		deletion = q.deletion("a", address.String(), event.Author)
	}
	if deletion != nil {
		return deletedBy(deletion, report.Noun(event.Kind))
	}
	if finding, vanished := q.vanished(event); vanished {
		return finding
	}
	if event.Kind == wire.KindAnnouncement {
		return buried()
	}
	return found(report.Deleted, fmt.Sprintf("The %s was deleted by its author.", report.Noun(event.Kind)), signAfresh)
}

// removed explains an event that was taken out with no word from its author about it alone.
func (q *inquiry) removed(event *wire.Event) report.Finding {
	if finding, vanished := q.vanished(event); vanished {
		return finding
	}
	if event.Kind == wire.KindAnnouncement {
		return found(report.Purged, "The operator purged the repository.", announceAfresh)
	}
	return found(report.Purged, fmt.Sprintf("The %s was erased by a purge, of itself or of its repository.", report.Noun(event.Kind)),
		"It can be published again, if its repository is served.")
}
