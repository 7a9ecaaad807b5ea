package storage

import (
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Frozen is one state of a store, which stays readable until it is closed.
type Frozen struct{ snapshot *snapshot }

// Freeze takes the newest state. It does not block.
func (store *Store) Freeze() *Frozen { return &Frozen{store.snapshot().uncached()} }

// Close lets go of the state, and may be repeated.
func (frozen *Frozen) Close() { frozen.snapshot.release() }

func (frozen *Frozen) reader() reader { return reader{frozen.snapshot} }

// Repositories lists, in order, those of hosted announcements and the homes of
// served pull requests. Served leaves out those whose announcements are held.
func (frozen *Frozen) Repositories() (all, served []nip34.Repository, err error) {
	reader, isServed := frozen.reader(), map[nip34.Repository]bool{}
	err = reader.Hosted(func(record stored.Record) error {
		repository := nip34.RepositoryOf(record.Event)
		isServed[repository] = isServed[repository] || record.Status == stored.Served
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	err = reader.each(proposalTable.key(), func(key, _ []byte) error {
		if header, err := reader.header(trailingID(key)); err != nil || !header.record.Hosted {
			return err
		}
		proposals, err := reader.proposals(key)
		for _, proposal := range proposals {
			for _, home := range proposal.Homes {
				isServed[home] = true
			}
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	all = slices.SortedFunc(maps.Keys(isServed), nip34.Repository.Compare)
	return all, slices.DeleteFunc(slices.Clone(all), func(each nip34.Repository) bool { return !isServed[each] }), nil
}
