package link

import (
	"slices"

	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// pack checks for every batch what may be given, so a removal ends a transfer.
func (d desk) pack(request linkwire.GetPack) (linkwire.Body, error) {
	plain, err := d.servesAll(request.Repository, request.Wants)
	if err != nil {
		return nil, err
	}
	from := request.Repository
	if !plain {
		if from, request.Wants, err = d.search(request); err != nil {
			return nil, err
		}
	}
	if len(request.Wants) == 0 {
		return linkwire.Fault{Code: linkwire.NotServed, Detail: "the node serves none of those objects"}, nil
	}
	return d.Packs.Give(from, request)
}

// servesAll reports whether a repository is served here with all the objects, and served events have named them.
// That is the usual case, and costs the same however many owners and pull requests the identifier has.
func (d desk) servesAll(repository nip34.Repository, objects []nip34.ObjectID) (bool, error) {
	allowed := false
	err := d.Events.View(func(reader stored.Reader) error {
		versions, err := reader.Versions(repository.Address())
		allowed = !repository.PullRequests && slices.ContainsFunc(versions, hosts)
		for i := 0; i < len(objects) && allowed && err == nil; i++ {
			allowed, err = reader.Named(repository.Identifier, objects[i])
		}
		return err
	})
	if err != nil || !allowed {
		return false, err
	}
	present, err := d.present(repository, objects)
	return len(present) == len(objects), err
}

func hosts(record stored.Record) bool {
	return record.Status == stored.Served && record.Hosted && record.Event.Kind == wire.KindAnnouncement
}

func (d desk) present(repository nip34.Repository, objects []nip34.ObjectID) ([]nip34.ObjectID, error) {
	types, err := d.Git.Objects(repository, objects)
	return slices.DeleteFunc(slices.Clone(objects), func(id nip34.ObjectID) bool { return types[id] == "" }), err
}

// search finds the served repository that has the most of what may be given, and those objects.
func (d desk) search(request linkwire.GetPack) (from nip34.Repository, found []nip34.ObjectID, err error) {
	var places []nip34.Repository
	var wants []nip34.ObjectID
	err = d.Events.View(func(reader stored.Reader) (err error) {
		places, wants, err = d.givable(reader, request)
		return err
	})
	for i := 0; i < len(places) && len(found) < len(wants) && err == nil; i++ {
		var present []nip34.ObjectID
		present, err = d.present(places[i], wants)
		if len(present) > len(found) {
			from, found = places[i], present
		}
	}
	return from, found, err
}

// givable returns the wants that a served event or a fork has named, and the
// served repositories that may have them, the asker's own first.
func (d desk) givable(reader stored.Reader, request linkwire.GetPack) (places []nip34.Repository, wants []nip34.ObjectID, err error) {
	identifier := request.Repository.Identifier
	dossier, err := reader.Dossier(identifier)
	if err != nil {
		return nil, nil, err
	}
	// Not only the current states': a long transfer may outlast the one that it began for.
	signed, err := reader.Signed(identifier)
	if err != nil {
		return nil, nil, err
	}
	named, asked := wire.SetOf(signed...), wire.SetOf(request.Wants...)
	for _, fork := range dossier.Forks {
		named[fork.Tip] = struct{}{}
	}
	for _, record := range dossier.Records {
		if hosts(record) {
			places = append(places, nip34.Repository{Owner: record.Event.Author, Identifier: identifier})
		}
	}
	for _, proposal := range dossier.Proposals {
		if _, wanted := asked[proposal.Commit]; !wanted {
			continue
		}
		named[proposal.Commit], places = struct{}{}, append(places, proposal.Homes...)
		for _, tagged := range proposal.Repositories {
			if served, err := reader.ServesAddress(tagged.Address(), d.now); err != nil {
				return nil, nil, err
			} else if served && tagged.Identifier != identifier {
				places = append(places, tagged)
			}
		}
	}
	slices.SortFunc(places, nip34.Repository.Compare)
	places = slices.Compact(places)
	if own := slices.Index(places, request.Repository); own > 0 {
		places[0], places[own] = places[own], places[0]
	}
	wants = slices.DeleteFunc(slices.Clone(request.Wants), func(id nip34.ObjectID) bool {
		_, isNamed := named[id]
		return !isNamed
	})
	return places, wants, nil
}
