package explain

import (
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// dossier is one identifier's stored events, oldest first, and the authority that they give.
type dossier struct {
	identifier nip34.Identifier
	records    []stored.Record
	// announcements are the served and held ones, and hosted the authors of those with repositories here.
	announcements nip34.Announcements
	hosted        []wire.PubKey
	maintainers   map[wire.PubKey][]wire.PubKey
}

func readDossier(reader stored.Reader, identifier nip34.Identifier) (*dossier, error) {
	read, err := reader.Dossier(identifier)
	if err != nil {
		return nil, err
	}
	d := &dossier{identifier: identifier, records: read.Records, announcements: nip34.Announcements{}, maintainers: map[wire.PubKey][]wire.PubKey{}}
	for _, record := range d.records {
		if record.Event.Kind != wire.KindAnnouncement || record.Status == stored.Shelved {
			continue
		}
		if d.announcements[record.Event.Author], err = nip34.ParseAnnouncement(record.Event); err != nil {
			return nil, err
		}
		if record.Hosted {
			d.hosted = append(d.hosted, record.Event.Author)
		}
	}
	for _, owner := range d.hosted {
		d.maintainers[owner] = d.announcements.Maintainers(owner)
	}
	return d, nil
}

// owners lists those whose hosted repositories an event bears on.
func (d *dossier) owners(event *wire.Event) []wire.PubKey {
	bears := func(owner wire.PubKey) bool { return owner == event.Author }
	if event.Kind == wire.KindState {
		bears = func(owner wire.PubKey) bool { return slices.Contains(d.maintainers[owner], event.Author) }
	} else if event.Kind.PullRequest() {
		tagged := slices.Collect(event.TaggedAddresses("a"))
		bears = func(owner wire.PubKey) bool { return slices.Contains(tagged, d.repository(owner).Address()) }
	}
	owners := []wire.PubKey{}
	for _, owner := range d.hosted {
		if bears(owner) {
			owners = append(owners, owner)
		}
	}
	return owners
}

func (d *dossier) repository(owner wire.PubKey) nip34.Repository {
	return nip34.Repository{Owner: owner, Identifier: d.identifier}
}
