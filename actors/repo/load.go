package repo

import (
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Loaded is the outcome of reading the store for one step.
type Loaded struct {
	messages.Outcome
	// Dossier has the rows that the step concerns, which may be all of the identifier's.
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
	// Budget has what the quotas on events need to know of the submitted ones.
	Budget admission.Budget
	Err    error

	// set is up to date with the store. selected is nil if the dossier is whole, and then rest is zero.
	set      *workingSet
	selected *selection
	rest     rest
	// forgetful keeps the set from being used again.
	forgetful bool
}

// Forgetful returns the outcome changed so that the next step loads the whole identifier. A
// recording needs that, since any step may have to give the state from which a replay starts.
func (loaded Loaded) Forgetful() Loaded {
	loaded.forgetful = true
	return loaded
}

// loading is all that reading the store needs, so that it shares nothing with the actor.
type loading struct {
	identifier nip34.Identifier
	settings   *actors.Settings
	now        time.Time
	inputs     inputs
	concerns   concerns
	// set is nil if none was kept.
	set *workingSet
}

func (job loading) load(events actors.Events) Loaded {
	in := job.inputs
	loaded := Loaded{
		Deleted: map[wire.ID]bool{}, DeclinedUntil: map[wire.ID]time.Time{},
		Named: map[wire.ID]*wire.Event{}, Retracted: map[wire.ID]bool{}, Owned: map[wire.PubKey]int{},
	}
	loaded.Err = events.View(func(reader stored.Reader) (err error) {
		if loaded.Policy, err = reader.Policy(); err != nil {
			return err
		}
		if err := loaded.readDossier(reader, job); err != nil {
			return err
		}
		if loaded.Tally, err = reader.Tally(); err != nil {
			return err
		}
		if err := loaded.countRepositories(reader, in.submits); err != nil {
			return err
		}
		for _, submit := range in.submits {
			if err := loaded.Budget.Read(reader, loaded.Policy, submit.Event); err != nil {
				return err
			}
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

// readDossier reads the part that the step concerns, or else everything, from which it builds a new working set.
func (loaded *Loaded) readDossier(reader stored.Reader, job loading) (err error) {
	var since stored.Revision
	if job.set != nil {
		since = job.set.revision
	}
	changes := reader.DossierChanges(job.identifier, since)
	if job.set != nil && job.set.policy == loaded.Policy && changes.Complete {
		if loaded.selected, err = job.choose(reader, changes.DossierKeys); err != nil {
			return err
		}
	}
	if loaded.selected != nil {
		loaded.set, loaded.rest = job.set, loaded.selected.rest()
		loaded.Dossier, err = loaded.selected.read(reader, job.identifier)
	} else {
		loaded.Dossier, err = reader.Dossier(job.identifier)
		loaded.set = newWorkingSet()
		loaded.set.update(job.identifier, stored.DossierKeys{}, loaded.Dossier)
	}
	loaded.set.revision, loaded.set.policy = changes.Revision, loaded.Policy
	return err
}

// choose brings the working set up to date, and selects from it. It returns nil if the step needs everything.
func (job loading) choose(reader stored.Reader, changed stored.DossierKeys) (*selection, error) {
	part, err := reader.DossierPart(job.identifier, changed)
	if err != nil {
		return nil, err
	}
	named := job.concerns
	named.addChanges(job.set, job.identifier, changed, part)
	named.addInputs(job.inputs, job.identifier, job.settings, job.set)
	if named.everything {
		return nil, nil
	}
	selected := newSelection(job.set)
	selected.add(named)
	if selected.erasing(job.now) {
		return nil, nil
	}
	return selected, nil
}

func (loaded *Loaded) countRepositories(reader stored.Reader, submits []messages.Submit) (err error) {
	if len(submits) == 0 {
		return nil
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
