package replay

import (
	"errors"
	"fmt"
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/recording"
)

// prepare gives the world what the node had before the stretch, but for its identifiers.
func (r *run) prepare() {
	writes := r.script.bars()
	for _, rule := range r.script.rules {
		writes = append(writes, func(txn stored.Txn) error { return txn.Amend(rule.Amendment()) })
	}
	r.store(writes)
}

// install gives the world an identifier's baseline, once. In the recorded order that
// waits for its first use, since it shows what bans and purges had done by then.
func (r *run) install(identifier nip34.Identifier) {
	baseline := r.script.baselineOf[identifier]
	if baseline == nil || r.installed[identifier] {
		return
	}
	dossier := &baseline.Dossier
	records := slices.Clone(dossier.Records)
	for _, proposal := range dossier.Proposals {
		record, err := r.script.standIn(proposal)
		if err != nil {
			r.fail(err)
			return
		}
		records = append(records, record)
	}
	// A pull request that tags an earlier identifier is in that one's baseline, or came after it.
	// If it is withheld, that may be for a repository here, which the replay did not have.
	records = slices.DeleteFunc(records, func(record stored.Record) bool {
		return record.Status != stored.Withheld &&
			slices.ContainsFunc(nip34.Identifiers(record.Event), func(other nip34.Identifier) bool { return r.installed[other] })
	})
	r.installed[identifier] = true
	r.store(slices.Concat(
		putting(records, stored.Txn.Put), putting(dossier.Uploads, stored.Txn.PutUpload), putting(dossier.Forks, stored.Txn.PutFork),
		putting(dossier.Remnants, stored.Txn.PutRemnant), putting(dossier.Departures, stored.Txn.PutDeparture)))
	for _, shown := range baseline.Repositories {
		r.put(shown.Repository, shown.Refs.Objects())
		_ = r.world.Disk.SetRefs(shown.Repository, shown.Refs) // it has just been created
	}
	r.world.Send(messages.Release, messages.Wake{}) // so that it learns when these are due
}

func putting[T stored.Record | stored.Upload | stored.Fork | stored.Remnant | stored.Departure](
	items []T, put func(stored.Txn, T) error,
) (writes []stored.Write) {
	for _, item := range items {
		writes = append(writes, func(txn stored.Txn) error { return put(txn, item) })
	}
	return writes
}

func (r *run) store(writes []stored.Write) {
	if _, errs := r.world.Store.Update(writes); errors.Join(errs...) != nil {
		r.fail(errors.Join(errs...))
	}
}

func (r *run) fail(err error) {
	if r.err == nil {
		r.err = fmt.Errorf("the recording's baselines cannot be stored: %w", err)
	}
}

// bars remember what was deleted or declined before the recording showed it.
// What happened to an event that it did show is replayed instead.
func (s *script) bars() (writes []stored.Write) {
	had := wire.SetOf[wire.ID]()
	for _, baseline := range s.baselines {
		for _, record := range baseline.Dossier.Records {
			had[record.Event.ID] = struct{}{}
		}
		for _, proposal := range baseline.Dossier.Proposals {
			had[proposal.ID] = struct{}{}
		}
	}
	changed := wire.SetOf[wire.ID]()
	for _, entry := range s.Entries {
		switch {
		case entry.Change != nil:
			changed[entry.Change.Event] = struct{}{}
		case entry.Declined != nil && !changed.Allows(entry.Declined.Event):
			writes = append(writes, func(txn stored.Txn) error { return txn.Decline(entry.Declined.Event, entry.Declined.Until, s.BeganAt) })
		case entry.Deleted != nil && !had.Allows(*entry.Deleted) && !changed.Allows(*entry.Deleted):
			if event := s.byID[*entry.Deleted]; event != nil {
				writes = append(writes, func(txn stored.Txn) error { return txn.BuryID(event.ID, event.Author) })
			}
		}
	}
	return writes
}

// unsettled reports whether the identifier's actor had something to wait for.
func unsettled(baseline *recording.Baseline) bool {
	return len(baseline.Dossier.Uploads) > 0 ||
		slices.ContainsFunc(baseline.Dossier.Records, func(record stored.Record) bool { return record.Status == stored.Held })
}
