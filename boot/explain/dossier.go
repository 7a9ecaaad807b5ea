package explain

import (
	"slices"

	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// dossier is one identifier's stored events, oldest first, and the authority that they give.
type dossier struct {
	identifier nip34.Identifier
	records    []stored.Record
	proposals  []nip34.Proposal
	forks      []stored.Fork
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
	d := &dossier{
		identifier: identifier, records: read.Records, proposals: read.Proposals, forks: read.Forks,
		announcements: nip34.Announcements{}, maintainers: map[wire.PubKey][]wire.PubKey{},
	}
	for _, record := range d.records {
		if record.Event.Kind != wire.KindAnnouncement || !record.Live() {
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
		tagged := slices.Collect(event.TaggedAddresses("aA"))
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

func (d *dossier) forksOf(repository nip34.Repository) (forks []report.Fork) {
	for _, fork := range d.forks {
		if fork.Repository == repository {
			forks = append(forks, report.Fork{Ref: fork.Ref(), Tip: fork.Tip, ExpiresAt: fork.ExpiresAt})
		}
	}
	return forks
}

// announcement returns an author's, of any status.
func (d *dossier) announcement(author wire.PubKey) (found stored.Record) {
	for _, record := range d.records {
		if record.Event.Kind == wire.KindAnnouncement && record.Event.Author == author {
			found = record
		}
	}
	return found
}

// states returns the served state that a repository follows, and the newest
// held one that would take over from it. Either may be Absent.
func (d *dossier) states(owner wire.PubKey) (current, upcoming stored.Record) {
	for _, record := range d.records {
		switch {
		case record.Event.Kind != wire.KindState || !slices.Contains(d.maintainers[owner], record.Event.Author):
		case record.Status == stored.Served:
			current, upcoming = record, stored.Record{}
		case record.Status == stored.Held:
			upcoming = record
		}
	}
	return current, upcoming
}

// overtaker returns a state that beats this one, if one does in every repository that it has authority over.
func (d *dossier) overtaker(state *wire.Event) (winner *wire.Event) {
	for _, owner := range d.owners(state) {
		current, _ := d.states(owner)
		if current.Event == nil || !current.Event.NewerThan(state) {
			return nil
		}
		winner = current.Event
	}
	return winner
}

// lists reports whether a key is the owner, or has a role in the announcement of the owner or of a maintainer.
func (d *dossier) lists(owner, key wire.PubKey) bool {
	return key == owner || slices.ContainsFunc(append([]wire.PubKey{owner}, d.maintainers[owner]...), func(lister wire.PubKey) bool {
		return d.announcements[lister] != nil && d.announcements[lister].Lists(key)
	})
}
