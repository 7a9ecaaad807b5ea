package storage

import "graspd/messages/nip34"

func (reader reader) Named(identifier nip34.Identifier, object nip34.ObjectID) (bool, error) {
	hash := hashOf(identifier)
	_, signed, err := reader.rows.get(signedTable.key(hash, []byte(object)))
	if err != nil || signed {
		return signed, err
	}
	return reader.some(tagPrefix('c', string(object)), func(key, _ []byte) (bool, error) {
		id := trailingID(key)
		// The tag index also has other kinds, other identifiers, and "c" tags after the first.
		proposals, err := reader.proposals(proposalTable.key(hash, id[:]))
		return len(proposals) > 0 && proposals[0].Commit == object, err
	})
}
