package explain

import (
	"errors"
	"strconv"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// countingReader counts the records that it returns.
type countingReader struct {
	stored.Reader
	records int
}

func (r *countingReader) Get(id wire.ID) (stored.Record, error) {
	r.records++
	return r.Reader.Get(id)
}

func (r *countingReader) Versions(address wire.Address) ([]stored.Record, error) {
	versions, err := r.Reader.Versions(address)
	r.records += len(versions)
	return versions, err
}

func (*countingReader) Dossier(nip34.Identifier) (stored.Dossier, error) {
	return stored.Dossier{}, errors.New("the whole identifier was read")
}

func TestARepositorysHuntReadsNothingOfItsNamesakes(t *testing.T) {
	repository := nip34.Repository{Owner: actortest.Key("alice"), Identifier: "dotfiles"}
	state := actortest.Event("bob", wire.KindState, 1, "d|dotfiles")
	pull := actortest.Event("carol", wire.KindPullRequest, 2, "a|"+repository.Address().String(), "c|"+actortest.Key("commit").String()[:40])
	records := []stored.Record{
		{Event: actortest.Event("alice", wire.KindAnnouncement, 0, "d|dotfiles", "maintainers|"+state.Author.String()), Status: stored.Served, Hosted: true},
		{Event: actortest.Event("bob", wire.KindAnnouncement, 0, "d|dotfiles", "maintainers|"+repository.Owner.String()), Status: stored.Served},
		{Event: pull, Status: stored.Held},
		{Event: state, Status: stored.Held},
	}
	branch := []messages.Want{{Ref: "refs/heads/main"}}
	doing := messages.HuntDescription{Quarries: []messages.Quarry{
		{ID: pull.ID, Missing: []messages.Want{{Ref: nip34.PullRequestRef(pull.ID)}}, MissingCount: 1},
		{ID: state.ID, Missing: branch, MissingCount: 1},
	}}
	for number := range 50 {
		stranger := "stranger" + strconv.Itoa(number)
		theirs := actortest.Event(stranger, wire.KindState, 0, "d|dotfiles")
		records = append(records, stored.Record{Event: theirs, Status: stored.Held},
			stored.Record{Event: actortest.Event(stranger, wire.KindAnnouncement, 0, "d|dotfiles"), Status: stored.Held, Hosted: true})
		doing.Quarries = append(doing.Quarries, messages.Quarry{ID: theirs.ID, Missing: branch, MissingCount: 1})
	}
	store := storage.InMemory()
	t.Cleanup(func() { _ = store.Close() })
	_, errs := store.Update([]stored.Write{func(txn stored.Txn) (err error) {
		for _, record := range records {
			err = errors.Join(err, txn.Put(record))
		}
		return err
	}})
	actortest.Equal(t, "writing", errs[0], nil)

	var counting countingReader
	var read *dossier
	actortest.Equal(t, "reading", store.View(func(reader stored.Reader) (err error) {
		counting.Reader = reader
		read, err = readWaiting(&counting, repository, doing.Quarries)
		return err
	}), nil)
	var waiting []wire.ID
	for _, event := range new(Reporter).hunt(read, doing).Events {
		actortest.Equal(t, "owners", event.Owners, []wire.PubKey{repository.Owner})
		actortest.Equal(t, "missing objects", event.MissingCount, 1)
		waiting = append(waiting, event.ID)
	}
	actortest.Equal(t, "waiting", waiting, []wire.ID{state.ID, pull.ID})
	// The owner's announcement is read for authority, and again as an event that may wait.
	actortest.Equal(t, "records read", counting.records, 5)
}
