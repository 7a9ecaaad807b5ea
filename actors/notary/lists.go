package notary

import (
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// followForks applies the news to the list of forks. The store may be ahead of
// the news when the list is rebuilt, but the last change to each fork still decides.
func (r *revision) followForks(reader stored.Reader) error {
	changes := r.news.forks
	if r.Rebuilt {
		forks, err := reader.Forks()
		if err != nil {
			return err
		}
		r.Forks, changes = linkwire.List[linkwire.ListedFork]{}, nil
		for _, fork := range forks {
			changes = append(changes, messages.ForkChange{Fork: fork})
		}
	}
	r.ForksChanged = nil
	var edits []linkwire.Edit[linkwire.ListedFork]
	for _, change := range changes {
		if linkwire.ForkBytes(change.Fork) > limits.LinkBatchBytes {
			continue // it could not be sent, and would upset the count by which peers page
		}
		change.NotIn = wire.ID{} // a note to this node, which changes with every state
		edits = append(edits, linkwire.Edit[linkwire.ListedFork]{Item: linkwire.ListedFork(change.Fork), Remove: change.Removed})
		r.ForksChanged = append(r.ForksChanged, change.Repository)
	}
	r.Forks = r.Forks.With(edits)
	r.Summary.Forks = r.Forks.Digest()
	return nil
}

// followFarewells keeps the list of the announcements that are shelved without a repository.
// They are not served, so the tree cannot show that they replace a version that a peer has.
func (r *revision) followFarewells(reader stored.Reader) (err error) {
	candidates := r.news.announcements
	if r.Rebuilt {
		r.Farewells = linkwire.List[linkwire.ListedFarewell]{}
		if candidates, err = reader.Unserved(); err != nil {
			return err
		}
	}
	var edits []linkwire.Edit[linkwire.ListedFarewell]
	for _, id := range candidates {
		farewell, found, err := readFarewell(reader, id)
		if err != nil {
			return err
		}
		for _, form := range []linkwire.ListedFarewell{{ID: id}, {ID: id, Departed: true}} {
			edits = append(edits, linkwire.Edit[linkwire.ListedFarewell]{Item: form, Remove: !found || form != farewell})
		}
	}
	r.Farewells = r.Farewells.With(edits)
	r.Summary.Farewells = r.Farewells.Digest()
	return nil
}

// readFarewell passes over one that is too large to be sent.
func readFarewell(reader stored.Reader, id wire.ID) (farewell linkwire.ListedFarewell, found bool, err error) {
	status, err := reader.Status(id)
	if err != nil || status != stored.Shelved {
		return farewell, false, err
	}
	record, err := reader.Get(id)
	if err != nil || !linkwire.IsFarewell(record) || linkwire.EventBytes(linkwire.Event{JSON: record.Event.JSON}) > limits.LinkBatchBytes {
		return farewell, false, err
	}
	departure, err := reader.Departure(nip34.RepositoryOf(record.Event))
	return linkwire.ListedFarewell{ID: id, Departed: !departure.EraseAt.IsZero()}, err == nil, err
}
