package storage

import (
	"reflect"
	"slices"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// partsOf splits a dossier by key.
func partsOf(dossier stored.Dossier) (events map[wire.ID]stored.Dossier, people map[wire.PubKey]stored.Dossier) {
	events, people = map[wire.ID]stored.Dossier{}, map[wire.PubKey]stored.Dossier{}
	for _, record := range dossier.Records {
		events[record.Event.ID] = stored.Dossier{Records: []stored.Record{record}}
	}
	for _, proposal := range dossier.Proposals {
		events[proposal.ID] = stored.Dossier{Proposals: []nip34.Proposal{proposal}}
	}
	for _, upload := range dossier.Uploads {
		owner := upload.Repository.Owner
		people[owner] = stored.Dossier{Uploads: append(people[owner].Uploads, upload)}
	}
	return events, people
}

func TestReadingOnlyWhatChangedKeepsACopyOfADossierRight(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		g, m := newGenerator(7, 200), newModel()
		g.events = slices.DeleteFunc(g.events, func(event *wire.Event) bool { return len(nip34.Identifiers(event)) == 0 })
		identifier := nip34.Identifiers(g.events[0])[0]
		events, people := partsOf(stored.Dossier{})
		since, changed := update(t, store), 0
		for range 100 {
			for range g.IntN(3) {
				update(t, store, func(txn stored.Txn) error { return g.change(txn, m) }, func(txn stored.Txn) error { return g.change(txn, m) })
			}
			inspect(t, store, func(reader stored.Reader) {
				changes := reader.DossierChanges(identifier, since)
				equal(t, "complete", changes.Complete, true)
				since, changed = changes.Revision, changed+len(changes.Events)+len(changes.People)
				newEvents, newPeople := partsOf(must(reader.DossierPart(identifier, changes.DossierKeys)))
				replace(events, newEvents, changes.Events)
				replace(people, newPeople, changes.People)
				wantEvents, wantPeople := partsOf(must(reader.Dossier(identifier)))
				equal(t, "the events", events, wantEvents)
				equal(t, "the uploads", people, wantPeople)
			})
		}
		equal(t, "enough changed to prove something", changed > 20, true)
	})
}

func replace[Key comparable](kept, read map[Key]stored.Dossier, keys []Key) {
	for _, key := range keys {
		delete(kept, key)
		if part, found := read[key]; found {
			kept[key] = part
		}
	}
}

func TestAPersonsPartHasTheirForksRemnantAndDeparture(t *testing.T) {
	store := InMemory()
	since := update(t, store)
	rowsOfOwner := func(owner wire.PubKey) stored.Dossier {
		repository := nip34.Repository{Owner: owner, Identifier: "tool"}
		fork := nip34.Fork{Branch: "refs/heads/main", Author: alice, Tip: commit}
		refs := nip34.Refs{Head: fork.Branch, Tips: map[nip34.RefName]nip34.ObjectID{fork.Branch: commit}}
		return stored.Dossier{
			Forks:      []stored.Fork{{Fork: fork, Repository: repository, ExpiresAt: now.UTC()}},
			Remnants:   []stored.Remnant{{Identifier: "tool", Author: owner, CreatedAt: 1, Refs: refs}},
			Departures: []stored.Departure{{Repository: repository, EraseAt: now.UTC()}},
		}
	}
	for _, owner := range []wire.PubKey{{1}, {2}} {
		rows := rowsOfOwner(owner)
		for _, write := range []stored.Write{
			func(txn stored.Txn) error { return txn.PutFork(rows.Forks[0]) },
			func(txn stored.Txn) error { return txn.PutRemnant(rows.Remnants[0]) },
			func(txn stored.Txn) error { return txn.PutDeparture(rows.Departures[0]) },
		} {
			update(t, store, write)
			inspect(t, store, func(reader stored.Reader) {
				changes := reader.DossierChanges("tool", since)
				equal(t, "who changed", changes.People, []wire.PubKey{owner})
				equal(t, "another identifier's changes", reader.DossierChanges("kit", since).DossierKeys, stored.DossierKeys{})
				since = changes.Revision
			})
		}
		inspect(t, store, func(reader stored.Reader) {
			part := must(reader.DossierPart("tool", stored.DossierKeys{People: []wire.PubKey{owner}}))
			equal(t, "the part is theirs alone", reflect.DeepEqual(part, rows), true)
		})
	}
}

func TestTheLogOfChangesSaysWhenItHasForgotten(t *testing.T) {
	store := InMemory()
	state := newEvent(alice, wire.KindState, 1, "", nostr.Tag{"d", "tool"})
	before := update(t, store)
	after := update(t, store, serve(state))
	uploads := 0
	upload := func(txn stored.Txn) error {
		uploads++
		return txn.PutUpload(stored.Upload{Repository: nip34.Repository{Owner: alice, Identifier: "kit"}, Commit: commit, Bytes: int64(uploads)})
	}
	complete := func(since stored.Revision) (complete bool) {
		inspect(t, store, func(reader stored.Reader) { complete = reader.DossierChanges("tool", since).Complete })
		return complete
	}
	update(t, store, slices.Repeat([]stored.Write{upload}, limits.LoggedChanges-1)...)
	equal(t, "complete at the limit", complete(before), true)
	update(t, store, upload)
	equal(t, "complete over the limit", complete(before), false)
	equal(t, "complete since the forgotten change", complete(after), true)
}
