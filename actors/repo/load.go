package repo

import (
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Loaded is the outcome of reading the store for one step.
type Loaded struct {
	messages.Outcome
	Dossier stored.Dossier
	Tally   stored.Tally
	Policy  *policy.Policy
	// Hosted counts the node's repositories, and Owned those of each author who may
	// add one. They are counted only if there is a quota.
	Hosted int
	Owned  map[wire.PubKey]int
	// Deleted are the submitted events that their authors have deleted.
	Deleted map[wire.ID]bool
	// DeclinedUntil has the submitted events that came from other relays.
	DeclinedUntil map[wire.ID]time.Time
	// Named are the stored events, of any kind, that pushed refs/nostr refs are named for.
	Named map[wire.ID]*wire.Event
	// Retracted are the deleted pull requests that they are named for.
	Retracted map[wire.ID]bool
	Err       error
}

func load(events actors.Events, identifier nip34.Identifier, in inputs) Loaded {
	loaded := Loaded{
		Deleted: map[wire.ID]bool{}, DeclinedUntil: map[wire.ID]time.Time{},
		Named: map[wire.ID]*wire.Event{}, Retracted: map[wire.ID]bool{}, Owned: map[wire.PubKey]int{},
	}
	loaded.Err = events.View(func(reader stored.Reader) (err error) {
		if loaded.Dossier, err = reader.Dossier(identifier); err != nil {
			return err
		}
		if loaded.Tally, err = reader.Tally(); err != nil {
			return err
		}
		if err := loaded.readPolicy(reader, in.submits); err != nil {
			return err
		}
		for _, submit := range in.submits {
			if err := loaded.readBars(reader, submit); err != nil {
				return err
			}
		}
		for _, push := range in.pushes() {
			if err := loaded.readNamed(reader, push.Commands); err != nil {
				return err
			}
		}
		return nil
	})
	return loaded
}

func (loaded *Loaded) readPolicy(reader stored.Reader, submits []messages.Submit) (err error) {
	if loaded.Policy, err = reader.Policy(); err != nil || len(submits) == 0 {
		return err
	}
	count := func(event *wire.Event) {
		_, counted := loaded.Owned[event.Author]
		if err == nil && !counted && event.Kind == wire.KindAnnouncement && loaded.Policy.CountsRepositories(event.Author) {
			loaded.Owned[event.Author], loaded.Hosted, err = reader.CountHosted(event.Author)
		}
	}
	for _, submit := range submits {
		count(submit.Event)
	}
	for _, record := range loaded.Dossier.Records {
		if record.Hosted && record.Status == stored.Shelved {
			count(record.Event)
		}
	}
	return err
}

func (loaded *Loaded) readBars(reader stored.Reader, submit messages.Submit) (err error) {
	id := submit.Event.ID
	if loaded.Deleted[id], err = reader.Deleted(submit.Event); err == nil && submit.Origin == stored.FromSync {
		loaded.DeclinedUntil[id], err = reader.DeclinedUntil(id)
	}
	return err
}

func (loaded *Loaded) readNamed(reader stored.Reader, commands []nip34.Command) error {
	for _, command := range commands {
		if id, named := command.Name.PullRequest(); named {
			record, err := reader.Get(id)
			if err != nil {
				return err
			}
			loaded.Named[id] = record.Event
			if loaded.Retracted[id], err = reader.Retracted(id); err != nil {
				return err
			}
		}
	}
	return nil
}
