package explain

import (
	"fmt"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages/limits"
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

func (q *inquiry) neverSeen(noun string) report.Finding {
	return found(report.Unknown, fmt.Sprintf("This node has no such %s, and does not remember seeing one.", noun),
		fmt.Sprintf("Check that it was published to %s. If not, publish it there.", q.node.Settings.Site.RelayURL()),
		fmt.Sprintf("The node remembers the last %d refusals and removals of each sort since it started, at %s. "+
			"For an older one, publish it again and ask again.", limits.RememberedFates, q.node.Memory.Since.UTC().Format(timeLayout)))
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
