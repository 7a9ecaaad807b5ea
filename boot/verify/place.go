package verify

import (
	"context"
	"slices"

	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// claims are what events say that each repository has.
type claims map[nip34.Repository][]claim

// claim has no objects if all it needs is the repository.
type claim struct {
	event   wire.ID
	objects []nip34.ObjectID
}

// place works out where each event's objects belong. An announcement without a
// repository here is sound only if it has none at the peer either.
func (run *run) place(ctx context.Context) error {
	var unhosted []wire.ID
	err := run.Events.View(func(reader stored.Reader) error {
		p := placer{run: run, reader: reader, followed: map[nip34.Identifier]map[nip34.Repository]wire.ID{}}
		for _, id := range run.located {
			record, err := reader.Get(id)
			switch {
			case err != nil:
			case record.Status != stored.Served:
				run.flaw(id, report.Superseded, "It was replaced or removed here during the check.")
			case record.Event.Kind == wire.KindState:
				err = p.state(record.Event)
			case record.Event.Kind != wire.KindAnnouncement:
				err = p.pullRequest(record)
			case record.Hosted:
				p.claim(nip34.RepositoryOf(record.Event), id)
			default:
				unhosted = append(unhosted, id)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	hosted, err := run.hostedThere(ctx, unhosted)
	for _, id := range hosted {
		run.flaw(id, report.NotHosted, "The announcement is served, but its repository is at the peer and not here.")
	}
	return err
}

type placer struct {
	*run
	reader stored.Reader
	// followed has each identifier's served repositories, with the state that each follows, if any.
	followed map[nip34.Identifier]map[nip34.Repository]wire.ID
}

func (p placer) claim(repository nip34.Repository, event wire.ID, objects ...nip34.ObjectID) {
	p.claims[repository] = append(p.claims[repository], claim{event, objects})
}

// state asks nothing of one that another maintainer's has overtaken, since no ref shows its objects and no node fetches them again.
func (p placer) state(event *wire.Event) error {
	state, err := nip34.ParseState(event)
	if err != nil {
		return err
	}
	repositories, err := p.repositories(nip34.Identifier(event.Value("d")))
	for repository, followed := range repositories {
		if followed == event.ID {
			p.claim(repository, event.ID, state.Refs.Objects()...)
		}
	}
	return err
}

// pullRequest needs its commit in each served repository that it tags or, without any, in one of its homes.
func (p placer) pullRequest(record stored.Record) error {
	pull, err := record.PullRequest()
	if err != nil {
		return err
	}
	placed := false
	for _, tagged := range pull.Repositories {
		repositories, err := p.repositories(tagged.Identifier)
		if err != nil {
			return err
		}
		if _, served := repositories[tagged]; served {
			p.claim(tagged, pull.ID, pull.Commit)
			placed = true
		}
	}
	if placed {
		return nil
	}
	if len(pull.Homes) == 0 {
		p.flaw(pull.ID, report.NotHosted, "The pull request is served, but no repository here keeps its commit.")
		return nil
	}
	having := slices.IndexFunc(pull.Homes, func(home nip34.Repository) bool {
		types, _ := p.Disk.Objects(home, []nip34.ObjectID{pull.Commit}) // inspect reports one that cannot be read
		return len(types) > 0
	})
	p.claim(pull.Homes[max(having, 0)], pull.ID, pull.Commit)
	return nil
}

func (p placer) repositories(identifier nip34.Identifier) (map[nip34.Repository]wire.ID, error) {
	if known, found := p.followed[identifier]; found {
		return known, nil
	}
	dossier, err := p.reader.Dossier(identifier)
	if err != nil {
		return nil, err
	}
	announcements, followed := nip34.Announcements{}, map[nip34.Repository]wire.ID{}
	for _, record := range dossier.Records {
		if record.Event.Kind == wire.KindAnnouncement && record.Live() {
			announcement, err := nip34.ParseAnnouncement(record.Event)
			if err != nil {
				return nil, err
			}
			if announcements[record.Event.Author] = announcement; record.Hosted && record.Status == stored.Served {
				followed[announcement.Repository] = wire.ID{}
			}
		}
	}
	for repository := range followed {
		maintainers := announcements.Maintainers(repository.Owner)
		for _, record := range dossier.Records { // oldest first
			if record.Event.Kind == wire.KindState && record.Status == stored.Served && slices.Contains(maintainers, record.Event.Author) {
				followed[repository] = record.Event.ID
			}
		}
	}
	p.followed[identifier] = followed
	return followed, nil
}
