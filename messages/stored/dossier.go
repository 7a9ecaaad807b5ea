package stored

import (
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Dossier is everything stored that bears on one identifier's refs.
type Dossier struct {
	// Records are its announcements and states of any status, and the pull
	// requests that tag it and are not served, oldest first.
	Records []Record
	// Proposals are the served pull requests that tag it, in id order.
	Proposals []nip34.Proposal
	// Uploads are in order of owner, then id, with those of homes last.
	Uploads []Upload
	// Forks are in a fixed order.
	Forks []Fork
	// Remnants are in order of author.
	Remnants []Remnant `json:",omitzero"`
	// Departures are in order of owner.
	Departures []Departure
}

// DossierKeys name part of a dossier. Each list is in order and has no repeats.
type DossierKeys struct {
	// Events select records and proposals.
	Events []wire.ID
	// People select the uploads, forks and departures of their repositories, and their remnants.
	People []wire.PubKey
}

// DossierChanges say where a dossier may differ from what it was at an earlier revision.
type DossierChanges struct {
	DossierKeys
	// Revision is the reader's own, from which to ask next time.
	Revision Revision
	// Complete is false if the store does not remember that far back, so that anything may differ.
	Complete bool
}

// DossierReader is the part of Reader by which a caller follows a dossier without reading all of it again.
type DossierReader interface {
	// DossierPart is Dossier for only these keys, with uploads grouped by person. Those that have nothing stored are passed over.
	DossierPart(identifier nip34.Identifier, keys DossierKeys) (Dossier, error)
	// DossierChanges reads only memory. Inside a write it is never complete.
	DossierChanges(identifier nip34.Identifier, since Revision) DossierChanges
}
