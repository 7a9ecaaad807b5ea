package replay

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/recording"
)

// install gives the world what the node had before the stretch.
func (r *run) install() error {
	var writes []stored.Write
	// had are the events that the node stored at some time, so that their deletion can be replayed.
	had, earlier := wire.SetOf[wire.ID](), map[nip34.Identifier]bool{}
	deleters := r.script.deleters()
	for _, baseline := range r.script.baselines {
		records := slices.Clone(baseline.Dossier.Records)
		for _, proposal := range baseline.Dossier.Proposals {
			event, err := standIn(proposal, deleters[proposal.ID])
			if err != nil {
				return err
			}
			records = append(records, stored.Record{Event: event, Status: stored.Served})
		}
		for _, record := range records {
			// A pull request that tags an earlier identifier is in that one's baseline, or came after it.
			if !slices.ContainsFunc(nip34.Identifiers(record.Event), func(other nip34.Identifier) bool { return earlier[other] }) {
				writes, had[record.Event.ID] = append(writes, func(txn stored.Txn) error { return txn.Put(record) }), struct{}{}
			}
		}
		for _, upload := range baseline.Dossier.Uploads {
			writes = append(writes, func(txn stored.Txn) error { return txn.PutUpload(upload) })
		}
		for _, fork := range baseline.Dossier.Forks {
			writes = append(writes, func(txn stored.Txn) error { return txn.PutFork(fork) })
		}
		for _, shown := range baseline.Repositories {
			r.put(shown.Repository, shown.Refs.Objects())
			_ = r.world.Disk.SetRefs(shown.Repository, shown.Refs) // it has just been created
		}
		earlier[baseline.Identifier] = true
	}
	_, errs := r.world.Store.Update(append(writes, r.script.burials(had)...))
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("the recording's baselines cannot be stored: %w", err)
	}
	return nil
}

// burials remember the deletions that came before the stretch.
func (s *script) burials(had wire.Set[wire.ID]) (writes []stored.Write) {
	for _, entry := range s.Entries {
		if entry.Change != nil {
			had[entry.Change.Event] = struct{}{}
		}
		if entry.Deleted == nil || had.Allows(*entry.Deleted) {
			continue
		}
		if event := s.byID[*entry.Deleted]; event != nil {
			writes = append(writes, func(txn stored.Txn) error { return txn.BuryID(event.ID, event.Author) })
		}
	}
	return writes
}

// deleters gives the likeliest author of each event that a deletion names.
func (s *script) deleters() map[wire.ID]wire.PubKey {
	authors := map[wire.ID]wire.PubKey{}
	for _, event := range s.events {
		if event.Kind == wire.KindDeletion {
			for id := range event.TaggedIDs("e") {
				authors[id] = event.Author
			}
		}
	}
	for id := range authors {
		if event := s.byID[id]; event != nil {
			authors[id] = event.Author
		}
	}
	return authors
}

// standIn is a served pull request, of which a dossier has only what bears on refs.
func standIn(proposal nip34.Proposal, author wire.PubKey) (*wire.Event, error) {
	const signatureChars = 128
	tags := nostr.Tags{{"c", string(proposal.Commit)}}
	for _, repository := range proposal.Repositories {
		tags = append(tags, nostr.Tag{"a", repository.Address().String()})
	}
	return wire.Assemble(&nostr.Event{
		ID: proposal.ID.String(), PubKey: author.String(), Kind: int(wire.KindPullRequest), Tags: tags, Sig: strings.Repeat("0", signatureChars),
	})
}

// unsettled reports whether the identifier's actor had something to wait for.
func unsettled(baseline *recording.Baseline) bool {
	return len(baseline.Dossier.Uploads) > 0 ||
		slices.ContainsFunc(baseline.Dossier.Records, func(record stored.Record) bool { return record.Status == stored.Held })
}
