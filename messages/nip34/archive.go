package nip34

import "graspd/messages/wire"

// Archive is GRASP-05: which repositories a node hosts although they do not name it.
type Archive struct {
	All       bool
	Whitelist []Pattern
	// Services are other nodes, whose repositories are all archived.
	Services []Site
	// ReadOnly keeps the node from hosting any other repository.
	ReadOnly bool
}

// Pattern selects repositories by owner, by identifier or by both. A zero field selects all.
type Pattern struct {
	Owner      wire.PubKey
	Identifier Identifier
}

// Enabled reports whether anything is archived.
func (archive Archive) Enabled() bool {
	return archive.All || len(archive.Whitelist) > 0 || len(archive.Services) > 0
}
