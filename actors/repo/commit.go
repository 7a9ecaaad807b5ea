package repo

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// commit lists the step's changes, announcements first: subscribers need them
// to make sense of the rest.
func (l *ledger) commit(aligned Aligned) messages.Commit {
	commit := messages.Commit{Identifier: l.identifier, Declines: l.declines, Erased: l.erased, RemovedRemnants: l.forgotten}
	for _, e := range l.entries {
		from := e.was.Status
		if e.released && !e.served() {
			commit.Changes = append(commit.Changes, messages.Change{From: from, Record: stored.Record{Event: e.Event, Status: stored.Served}})
			from = stored.Served
		}
		if e.changed && (from != stored.Absent || e.Status != stored.Absent) {
			commit.Changes = append(commit.Changes, messages.Change{From: from, Record: e.Record, Founds: l.founds(e)})
		}
	}
	rank := func(change messages.Change) int {
		if change.Record.Event.Kind == wire.KindAnnouncement {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(commit.Changes, func(a, b messages.Change) int { return cmp.Compare(rank(a), rank(b)) })
	commit.PutUploads, commit.RemovedUploads = l.uploadChanges(aligned.Pruned)
	maps.Copy(l.forks, aligned.Forks)
	commit.PutForks, commit.RemovedForks = l.forkChanges()
	return commit
}

// logChanges says what the step did, once it is stored.
func (l *ledger) logChanges(log *slog.Logger) {
	for _, repository := range l.vanished {
		log.Warn("a served repository is not on disk, so it starts empty, and its objects are hunted for", "owner", repository.Owner.Npub())
	}
	for _, repository := range l.erased {
		log.Info("erased a repository", "owner", repository.Owner.Npub())
	}
	for _, e := range l.entries {
		if !e.changed {
			continue
		}
		log := log.With("event", e.Event.ID, "type", e.noun(), "author", e.Event.Author.Npub())
		switch wasHeld := e.was.Status == stored.Held; {
		case e.released && wasHeld:
			log.Info("released", "held", l.now.Sub(e.was.Hold.Since).Round(time.Millisecond))
		case e.released:
			log.Info("released")
		case e.held() && !wasHeld:
			log.Debug("held", "origin", e.Hold.Origin, "expires", e.Hold.ExpiresAt)
		case e.fate == expired:
			log.Warn("expired without its git data")
		case e.fate.Prefix == wire.Invalid && wasHeld:
			log.Warn("dropped", "reason", e.fate.Reason)
		case e.Status == stored.Shelved && e.announcement != nil:
			log.Info("not served, since it bears on no repository here")
		case e.Status == stored.Shelved:
			log.Info("no longer served, since its author maintains no repository here")
		}
	}
}
