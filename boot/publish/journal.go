package publish

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/messages/wire"
)

// A journal is the events signed in this repository that a node may have.
// Queries cannot stand in for it, because they leave out held events.
type journal struct {
	path   string
	events []*wire.Event
}

func openJournal(gitDir string) (*journal, error) {
	opened := &journal{path: filepath.Join(gitDir, "graspd-signed.json")}
	data, err := os.ReadFile(opened.path)
	if errors.Is(err, fs.ErrNotExist) {
		return opened, nil
	}
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(data, &opened.events); err != nil || slices.Contains(opened.events, nil) {
		return nil, fmt.Errorf("%s is damaged: remove it and publish again", opened.path)
	}
	return opened, nil
}

func addressOf(event *wire.Event) wire.Address {
	address, _ := event.Address()
	return address
}

func (journal *journal) versions(address wire.Address) []*wire.Event {
	return slices.DeleteFunc(slices.Clone(journal.events), func(event *wire.Event) bool { return addressOf(event) != address })
}

// add records an event that is about to be sent.
func (journal *journal) add(event *wire.Event) error {
	return journal.save(append(journal.events, event))
}

// remove forgets an event that no node took.
func (journal *journal) remove(refused *wire.Event) error {
	return journal.save(slices.DeleteFunc(journal.events, func(event *wire.Event) bool { return event == refused }))
}

// keepOnly forgets the other versions of an event that a node took.
func (journal *journal) keepOnly(accepted *wire.Event) error {
	others := slices.DeleteFunc(journal.events, func(event *wire.Event) bool { return addressOf(event) == addressOf(accepted) })
	return journal.save(append(others, accepted))
}

func (journal *journal) save(events []*wire.Event) error {
	journal.events = events
	draft, err := os.CreateTemp(filepath.Dir(journal.path), "graspd-signed-*.tmp")
	if err == nil {
		defer os.Remove(draft.Name())
		err = errors.Join(json.NewEncoder(draft).Encode(events), draft.Sync(), draft.Close())
	}
	if err == nil {
		err = os.Rename(draft.Name(), journal.path)
	}
	if err != nil {
		return fmt.Errorf("record what was signed: %w", err)
	}
	return nil
}
