package storage

import (
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (reader reader) Dossier(identifier nip34.Identifier) (dossier stored.Dossier, err error) {
	hash := hashOf(identifier)
	if dossier.Records, err = reader.records(dossierTable.key(hash)); err != nil {
		return stored.Dossier{}, err
	}
	if dossier.Proposals, err = reader.proposals(proposalTable.key(hash)); err != nil {
		return stored.Dossier{}, err
	}
	if err := reader.addRepositoryRows(&dossier, identifier, hash); err != nil {
		return stored.Dossier{}, err
	}
	return dossier, nil
}

func (reader reader) DossierPart(identifier nip34.Identifier, keys stored.DossierKeys) (dossier stored.Dossier, _ error) {
	hash := hashOf(identifier)
	for _, id := range keys.Events {
		if err := reader.addEvent(&dossier, hash, id); err != nil {
			return stored.Dossier{}, err
		}
	}
	for _, person := range keys.People {
		if err := reader.addRepositoryRows(&dossier, identifier, slices.Concat(hash, person[:])); err != nil {
			return stored.Dossier{}, err
		}
	}
	slices.SortFunc(dossier.Records, func(a, b stored.Record) int { return a.Event.Compare(b.Event) })
	return dossier, nil
}

// addEvent adds an event's record or its proposal, if the identifier with this hash lists it.
func (reader reader) addEvent(dossier *stored.Dossier, hash []byte, id wire.ID) error {
	key := dossierTable.key(hash, id[:])
	_, listed, err := reader.rows.get(key)
	if err != nil {
		return err
	}
	if listed {
		record, err := reader.listed(key)
		dossier.Records = append(dossier.Records, record)
		return err
	}
	key = proposalTable.key(hash, id[:])
	value, listed, err := reader.rows.get(key)
	if err != nil || !listed {
		return err
	}
	dossier.Proposals, err = reader.appendProposal(dossier.Proposals, key, value)
	return err
}

func (reader reader) proposals(prefix []byte) (proposals []nip34.Proposal, err error) {
	err = reader.each(prefix, func(key, value []byte) (err error) {
		proposals, err = reader.appendProposal(proposals, key, value)
		return err
	})
	return proposals, err
}

func (reader reader) appendProposal(proposals []nip34.Proposal, key, value []byte) ([]nip34.Proposal, error) {
	if len(value) > 0 {
		proposal, err := decodeProposal(key, value)
		return append(proposals, proposal), err
	}
	record, err := reader.listed(key)
	if err != nil {
		return nil, err
	}
	// A pull request that cannot be read proposes nothing.
	if request, invalid := record.PullRequest(); invalid == nil {
		proposals = append(proposals, request.Proposal)
	}
	return proposals, nil
}

// addRepositoryRows adds the uploads, forks, remnants and departures under
// a prefix: the identifier's hash, and then a person's key if only theirs are wanted.
func (reader reader) addRepositoryRows(dossier *stored.Dossier, identifier nip34.Identifier, prefix []byte) error {
	err := reader.eachUpload(prefix, func(upload stored.Upload) { dossier.Uploads = append(dossier.Uploads, upload) })
	if err != nil {
		return err
	}
	err = reader.eachFork(forkTable.key(prefix), func(fork stored.Fork) { dossier.Forks = append(dossier.Forks, fork) })
	if err != nil {
		return err
	}
	remnants, err := reader.remnants(identifier, prefix)
	if err != nil {
		return err
	}
	departures, err := reader.departures(prefix)
	dossier.Remnants = append(dossier.Remnants, remnants...)
	dossier.Departures = append(dossier.Departures, departures...)
	return err
}

// eachUpload visits those whose keys go on with a prefix, such as an identifier's hash.
func (reader reader) eachUpload(prefix []byte, visit func(stored.Upload)) error {
	for _, listing := range []table{uploadTable, homeUploadTable} {
		err := reader.each(listing.key(prefix), func(key, value []byte) error {
			upload, err := decodeUpload(key, value)
			visit(upload)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (reader reader) unsettled() ([]nip34.Identifier, error) {
	identifiers := map[nip34.Identifier]struct{}{}
	err := reader.each(heldTable.key(), func(key, _ []byte) error {
		event, err := reader.event(trailingID(key))
		if err != nil {
			return err
		}
		for _, identifier := range nip34.Identifiers(event) {
			identifiers[identifier] = struct{}{}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = reader.eachUpload(nil, func(upload stored.Upload) { identifiers[upload.Repository.Identifier] = struct{}{} })
	if err != nil {
		return nil, err
	}
	err = reader.eachFork(forkTable.key(), func(fork stored.Fork) { identifiers[fork.Repository.Identifier] = struct{}{} })
	if err != nil {
		return nil, err
	}
	departures, err := reader.departures(nil)
	for _, departure := range departures {
		identifiers[departure.Repository.Identifier] = struct{}{}
	}
	return slices.Sorted(maps.Keys(identifiers)), err
}
