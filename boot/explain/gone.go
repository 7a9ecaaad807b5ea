package explain

import (
	"fmt"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	signAfresh   = "A deleted event is never taken again. Sign and publish a new one."
	publishAgain = "Publish the same event to this node again, and then push. A client's events are taken however often they have expired."
)

// withID explains an event, and returns as much of it as is known. The author is zero if the question named none.
func (q *inquiry) withID(id wire.ID, author wire.PubKey) (report.Finding, *wire.Event) {
	record, err := q.reader.Get(id)
	if q.check(err); record.Event != nil {
		return q.ofRecord(record), record.Event
	}
	note, remembered := q.node.Memory.Of(id)
	if finding, purged := q.purged(id); purged {
		return finding, nil
	}
	if remembered && note.Ending != witness.Malformed {
		return q.ofNote(note), eventOf(note)
	}
	// The store outlasts the memory, but knows less.
	if deletion := q.deletion("e", id.String(), author); deletion != nil {
		finding := deletedBy(deletion, "event")
		if author == (wire.PubKey{}) {
			finding.Reason = fmt.Sprintf("%s has deleted an event with this id. If they are not its author, that has no effect, and it has not been seen here.",
				deletion.Author.Npub())
		}
		return finding, nil
	}
	until, err := q.reader.DeclinedUntil(id)
	if q.check(err); !until.IsZero() {
		return found(report.Expired, "The event was held, and expired before its git data arrived. The details are no longer remembered.", publishAgain), nil
	}
	if remembered {
		finding := found(report.Refused, fmt.Sprintf("An event that claimed this id was refused: %s.", note.Verdict), refusalAdvice(note.Verdict))
		finding.Since = note.At
		return finding, nil
	}
	if finding, barred := q.barred(&wire.Event{ID: id, Author: author}, "event"); barred {
		return finding, nil
	}
	return q.unlessVanished(author, "event"), nil
}

// atAddress explains the newest version.
func (q *inquiry) atAddress(address wire.Address) (report.Finding, *wire.Event) {
	var newest *wire.Event
	versions, err := q.reader.Versions(address)
	if q.check(err); len(versions) > 0 {
		newest = versions[len(versions)-1].Event
	}
	for _, note := range q.notes(address) {
		if event := eventOf(note); event.Kind == address.Kind && (newest == nil || event.NewerThan(newest)) {
			newest = event
		}
	}
	if newest != nil {
		return q.withID(newest.ID, newest.Author)
	}
	if deletion := q.deletion("a", address.String(), address.Author); deletion != nil {
		return deletedBy(deletion, report.Noun(address.Kind)), nil
	}
	// The oldest event that there could be at the address.
	oldest := &wire.Event{Kind: address.Kind, Author: address.Author, Tags: nostr.Tags{{"d", address.D}}}
	finding := q.unlessVanished(address.Author, report.Noun(address.Kind))
	if refusal, barred := q.barred(oldest, report.Noun(address.Kind)); barred && finding.Outcome == report.Unknown {
		return refusal, nil
	}
	return finding, nil
}

// unlessVanished explains an event of which nothing is known, but perhaps its author.
func (q *inquiry) unlessVanished(author wire.PubKey, noun string) report.Finding {
	finding, vanished := q.vanished(&wire.Event{Author: author})
	if !vanished {
		return q.neverSeen(noun)
	}
	finding.Reason = fmt.Sprintf("This node has no such %s. %s", noun, finding.Reason)
	return finding
}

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

func (q *inquiry) neverSeen(noun string) report.Finding {
	return found(report.Unknown, fmt.Sprintf("This node has no such %s, and does not remember seeing one.", noun),
		fmt.Sprintf("Check that it was published to %s. If not, publish it there.", q.node.Settings.Site.RelayURL()),
		fmt.Sprintf("The node remembers the last %d refusals and removals of each sort since it started, at %s. "+
			"For an older one, publish it again and ask again.", limits.RememberedFates, q.node.Memory.Since.UTC().Format(timeLayout)))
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

func deletedBy(deletion *wire.Event, noun string) report.Finding {
	finding := found(report.Deleted, fmt.Sprintf("The %s was deleted by its author.", noun), signAfresh)
	finding.By = deletion.ID
	return finding
}

// deletion returns the newest with a tag, or nil. A zero author stands for anyone.
func (q *inquiry) deletion(tag, value string, author wire.PubKey) *wire.Event {
	filter := wire.Filter{Kinds: wire.SetOf(wire.KindDeletion), Tags: map[string]wire.Set[string]{tag: wire.SetOf(value)}, Limit: new(1)}
	if author != (wire.PubKey{}) {
		filter.Authors = wire.SetOf(author)
	}
	cursor := q.node.Events.Query([]wire.Filter{filter}, q.now)
	defer cursor.Close()
	page, _, err := cursor.Next(1)
	if q.check(err); len(page) == 0 {
		return nil
	}
	deletion, err := wire.DecodeEvent(page[0])
	q.check(err)
	return deletion
}
