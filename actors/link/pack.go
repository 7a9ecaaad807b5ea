package link

import (
	"slices"

	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// pack gives from whichever served repository has the most of what may be given.
// That is worked out for every batch, so a removal ends a transfer.
func (d desk) pack(request linkwire.GetPack) (linkwire.Body, error) {
	var places []nip34.Repository
	var wants []nip34.ObjectID
	err := d.Events.View(func(reader stored.Reader) (err error) {
		places, wants, err = d.givable(reader, request)
		return err
	})
	if err != nil {
		return nil, err
	}
	var from nip34.Repository
	request.Wants = nil
	for i := 0; i < len(places) && len(request.Wants) < len(wants); i++ {
		types, err := d.Git.Objects(places[i], wants)
		if err != nil {
			return nil, err
		}
		has := slices.DeleteFunc(slices.Clone(wants), func(id nip34.ObjectID) bool { return types[id] == "" })
		if len(has) > len(request.Wants) {
			from, request.Wants = places[i], has
		}
	}
	if len(request.Wants) == 0 {
		return linkwire.Fault{Code: linkwire.NotServed, Detail: "the node serves none of those objects"}, nil
	}
	return d.Packs.Give(from, request)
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
		if record.Status == stored.Served && record.Hosted && record.Event.Kind == wire.KindAnnouncement {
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
