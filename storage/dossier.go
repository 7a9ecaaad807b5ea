package storage

import (
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (reader reader) Dossier(identifier nip34.Identifier) (dossier stored.Dossier, err error) {
	hash := hashOf(identifier)
	if dossier.Records, err = reader.records(dossierTable.key(hash)); err != nil {
		return stored.Dossier{}, err
	}
	if dossier.Proposals, err = reader.proposals(proposalTable.key(hash)); err != nil {
		return stored.Dossier{}, err
	}
	err = reader.eachUpload(hash, func(upload stored.Upload) { dossier.Uploads = append(dossier.Uploads, upload) })
	if err != nil {
		return stored.Dossier{}, err
	}
	err = reader.eachFork(forkTable.key(hash), func(fork stored.Fork) { dossier.Forks = append(dossier.Forks, fork) })
	if err != nil {
		return stored.Dossier{}, err
	}
	if dossier.Remnants, err = reader.remnants(identifier); err != nil {
		return stored.Dossier{}, err
	}
	if dossier.Departures, err = reader.departures(hash); err != nil {
		return stored.Dossier{}, err
	}
	return dossier, nil
}

// eachUpload visits those of the identifier with this hash, or with none, all.
func (reader reader) eachUpload(hash []byte, visit func(stored.Upload)) error {
	for _, listing := range []table{uploadTable, homeUploadTable} {
		err := reader.each(listing.key(hash), func(key, value []byte) error {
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

func (reader reader) proposals(prefix []byte) (proposals []nip34.Proposal, err error) {
	err = reader.each(prefix, func(key, value []byte) error {
		if len(value) > 0 {
			proposal, err := decodeProposal(key, value)
			proposals = append(proposals, proposal)
			return err
		}
		record, err := reader.listed(key)
		if err != nil {
			return err
		}
		// A pull request that cannot be read proposes nothing.
		if request, invalid := record.PullRequest(); invalid == nil {
			proposals = append(proposals, request.Proposal)
		}
		return nil
	})
	return proposals, err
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
