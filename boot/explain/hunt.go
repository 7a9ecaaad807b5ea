package explain

import (
	"cmp"
	"context"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Hunt implements report.Reporter.
func (r *Reporter) Hunt(_ context.Context, repository nip34.Repository) (report.Hunt, error) {
	return r.readHunt(repository.Identifier, func(reader stored.Reader, doing messages.HuntDescription) (*dossier, error) {
		return readWaiting(reader, repository, doing.Quarries)
	})
}

// identifierHunt has the events of every owner.
func (r *Reporter) identifierHunt(identifier nip34.Identifier) (report.Hunt, error) {
	return r.readHunt(identifier, func(reader stored.Reader, _ messages.HuntDescription) (*dossier, error) {
		return readDossier(reader, identifier)
	})
}

// readHunt reads nothing if the identifier has no actor, since one runs for as long as it holds anything.
func (r *Reporter) readHunt(
	identifier nip34.Identifier, read func(stored.Reader, messages.HuntDescription) (*dossier, error),
) (report.Hunt, error) {
	doing, running := r.node.Actors.Describe(messages.Repo(identifier)).(messages.HuntDescription)
	hunt := r.hunt(&dossier{identifier: identifier}, doing)
	if !running {
		return hunt, nil
	}
	err := r.node.Events.View(func(reader stored.Reader) error {
		if tally, err := reader.Tally(); err != nil || (tally.Held == 0 && len(doing.Quarries) == 0) {
			return err
		}
		d, err := read(reader, doing)
		if err == nil {
			hunt = r.hunt(d, doing)
		}
		return err
	})
	return hunt, err
}

// readWaiting reads the part of an identifier that one repository can be waiting for: its announcement, its
// maintainers' states, and the pull requests that are hunted. Every page asks, and strangers can make the rest grow.
func readWaiting(reader stored.Reader, repository nip34.Repository, hunted []messages.Quarry) (*dossier, error) {
	announcements, err := stored.AnnouncementsAround(reader, repository, time.Now())
	if err != nil {
		return nil, err
	}
	maintainers := announcements.Maintainers(repository.Owner)
	d := &dossier{
		identifier: repository.Identifier, announcements: announcements,
		hosted: []wire.PubKey{repository.Owner}, maintainers: map[wire.PubKey][]wire.PubKey{repository.Owner: maintainers},
	}
	addresses := []wire.Address{repository.Address()}
	for _, key := range maintainers {
		addresses = append(addresses, wire.Address{Kind: wire.KindState, Author: key, D: string(repository.Identifier)})
	}
	for _, address := range addresses {
		versions, err := reader.Versions(address)
		if err != nil {
			return nil, err
		}
		d.records = append(d.records, versions...)
	}
	for _, quarry := range hunted {
		if !mayBePullRequest(quarry) {
			continue
		}
		record, err := reader.Get(quarry.ID)
		if err != nil {
			return nil, err
		}
		if record.Status != stored.Absent && record.Event.Kind.PullRequest() {
			d.records = append(d.records, record)
		}
	}
	slices.SortFunc(d.records, func(a, b stored.Record) int { return a.Event.Compare(b.Event) })
	return d, nil
}

// mayBePullRequest rules out the states that lack objects, without reading them.
func mayBePullRequest(quarry messages.Quarry) bool {
	return len(quarry.Missing) == 0 || quarry.Missing[0].Ref == nip34.PullRequestRef(quarry.ID)
}

// hunt joins what is stored as held with what the repo actor is doing about it.
func (r *Reporter) hunt(d *dossier, doing messages.HuntDescription) report.Hunt {
	hunt := report.Hunt{
		Identifier: d.identifier, Attempts: doing.Attempts, Attempting: doing.Attempting, NextAttemptAt: doing.NextAttemptAt,
		Pushes: doing.Pushes, Failing: doing.Failing, Events: []report.Waiting{},
	}
	queues := queues{actors: r.node.Actors, identifier: d.identifier, known: map[nip34.Domain]report.Source{}}
	quarries := make(map[wire.ID]messages.Quarry, len(doing.Quarries))
	for _, quarry := range slices.Backward(doing.Quarries) {
		quarries[quarry.ID] = quarry
	}
	for _, record := range d.records {
		event := record.Event
		quarry := quarries[event.ID]
		// An event that has just been released lacks nothing, though the actor has yet to hear.
		if record.Status != stored.Held && (record.Status != stored.Served || quarry.MissingCount == 0) {
			continue
		}
		waiting := lacking(quarry)
		waiting.ID, waiting.Kind, waiting.Author, waiting.Owners = event.ID, event.Kind, event.Author, d.owners(event)
		waiting.Since, waiting.ExpiresAt = record.Hold.Since, record.Hold.ExpiresAt
		for i, source := range quarry.Sources {
			if source.QueuedAt != "" {
				queues.place(&waiting.Sources[i], source.QueuedAt)
			}
		}
		hunt.Events = append(hunt.Events, waiting)
	}
	return hunt
}

// queues looks for an identifier in each domain's mailbox once.
type queues struct {
	actors     Actors
	identifier nip34.Identifier
	known      map[nip34.Domain]report.Source
}

func (q queues) place(source *report.Source, name nip34.Domain) {
	found, looked := q.known[name]
	if !looked {
		domain, _ := q.actors.Describe(messages.Domain(name)).(messages.DomainDescription)
		found = report.Source{QueuePlace: slices.Index(domain.Mailbox, q.identifier) + 1, PausedUntil: domain.PausedUntil}
		q.known[name] = found
	}
	source.QueuePlace, source.PausedUntil = found.QueuePlace, found.PausedUntil
	if source.QueuePlace > 0 {
		source.QueueDomain = name
	}
}

func lacking(quarry messages.Quarry) report.Waiting {
	waiting := report.Waiting{Missing: []report.Missing{}, MissingCount: quarry.MissingCount, Sources: []report.Source{}}
	for _, want := range quarry.Missing {
		waiting.Missing = append(waiting.Missing, report.Missing{Ref: want.Ref, Object: want.Object})
	}
	for _, each := range quarry.Sources {
		source := report.Source{URL: each.URL, Fetching: each.Fetching, LastResultAt: each.Last.At}
		if !each.Last.At.IsZero() {
			source.LastOutcome, source.LastResult = report.SourceOutcomeOf(each.Last.Found, each.Last.Failure), resultOf(each.Last)
		} else if each.Asked {
			source.LastResult = "asked without success"
		}
		waiting.Sources = append(waiting.Sources, source)
	}
	return waiting
}

func resultOf(answer messages.Answer) string {
	switch {
	case answer.Failure != "":
		// A fetch that was cut off to let another source have its turn comes with no detail.
		return cmp.Or(answer.Detail, "stalled")
	case answer.Found > 0:
		return "gave " + count(answer.Found, "object") + ", and lacks the rest"
	default:
		return "answered, but has none of the objects"
	}
}
