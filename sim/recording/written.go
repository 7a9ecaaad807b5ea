package recording

import (
	"slices"

	"graspd/actors/release"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// written is what matters of a release.Written.
type written struct {
	messages.Outcome
	entries []Entry
}

// toRecord reports whether an event that the release actor judges can bear on a repo actor's.
func toRecord(event *wire.Event) bool {
	return event.Kind == wire.KindDeletion || event.Kind == wire.KindVanish
}

// keepWritten leaves out the operator's changes that had no effect.
func (w *watched) keepWritten(batch release.Written) (kept messages.Message, bytes int) {
	entries := w.writtenBeats(batch.Letters())
	var rules []Rule
	for _, each := range batch.Amended {
		rules = appendRule(rules, each.Entry, each.Remove)
	}
	if len(rules) > 0 {
		entries = append(entries, Entry{Amended: &Amended{Rules: rules, BeganAt: w.batchAt}})
	}
	for _, each := range batch.Purged {
		entries = append(entries, Entry{Purge: &Purge{Repository: each.Repository, Event: each.Event, OfBannedKey: each.OfBannedKey, BeganAt: w.batchAt}})
	}
	for _, record := range batch.Changed.Removed {
		if record.Status != stored.Served || !record.Event.Kind.PullRequest() {
			continue
		}
		if pull, err := record.PullRequest(); err == nil {
			event := pull.Event
			entries = append(entries, Entry{Unserved: &Unserved{
				Event: event.ID, Author: event.Author, CreatedAt: event.CreatedAt, ExpiresAt: event.ExpiresAt, Sources: pull.Sources,
			}})
		}
	}
	if len(entries) == 0 {
		return nil, 0
	}
	return written{entries: entries}, (len(entries) + len(rules)) * itemBytes
}

// writtenBeats tells from a batch's answers which commits, deletions and requests to vanish were in it.
func (w *watched) writtenBeats(letters []messages.Letter) (entries []Entry) {
	shownAt := w.recorder.takeShownAt()
	for _, letter := range letters {
		for settle, wraps := letter.Message.(messages.Settle); wraps; settle, wraps = letter.Message.(messages.Settle) {
			letter = settle.Then
		}
		switch answer := letter.Message.(type) {
		case messages.Committed:
			entries = append(entries, Entry{Beat: &Beat{Identifier: nip34.Identifier(letter.To.Key), Message: Written, ShownAt: shownAt}})
		case messages.Judged:
			if at := slices.Index(w.deletions, answer.ID); at >= 0 {
				entries = append(entries, Entry{Beat: &Beat{Message: Written, Deletion: answer.ID, ShownAt: shownAt}})
				w.deletions = slices.Delete(w.deletions, at, at+1)
			}
		}
	}
	return entries
}
