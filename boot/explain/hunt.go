package explain

import (
	"cmp"
	"context"
	"slices"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Hunt implements report.Reporter.
func (r *Reporter) Hunt(_ context.Context, identifier nip34.Identifier) (hunt report.Hunt, err error) {
	// Every page asks, and a dossier grows with each pull request. An actor runs for as long as it holds anything.
	doing, running := r.node.Actors.Describe(messages.Repo(identifier)).(messages.HuntDescription)
	if hunt = r.hunt(&dossier{identifier: identifier}, doing); !running {
		return hunt, nil
	}
	err = r.node.Events.View(func(reader stored.Reader) error {
		if tally, err := reader.Tally(); err != nil || (tally.Held == 0 && len(doing.Quarries) == 0) {
			return err
		}
		d, err := readDossier(reader, identifier)
		if err == nil {
			hunt = r.hunt(d, doing)
		}
		return err
	})
	return hunt, err
}

// hunt joins what is stored as held with what the repo actor is doing about it.
func (r *Reporter) hunt(d *dossier, doing messages.HuntDescription) report.Hunt {
	hunt := report.Hunt{
		Identifier: d.identifier, Attempts: doing.Attempts, Attempting: doing.Attempting, NextAttemptAt: doing.NextAttemptAt,
		Pushes: doing.Pushes, Failing: doing.Failing, Events: []report.Waiting{},
	}
	queues := queues{actors: r.node.Actors, identifier: d.identifier, known: map[nip34.Domain]report.Source{}}
	for _, record := range d.records {
		event := record.Event
		var quarry messages.Quarry
		if at := slices.IndexFunc(doing.Quarries, func(q messages.Quarry) bool { return q.ID == event.ID }); at >= 0 {
			quarry = doing.Quarries[at]
		}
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
