package link

import (
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

// page is the part of a list that fits one answer.
type page[T any] struct {
	items []T
	bytes int
	// more is set once an item has found no room.
	more bool
}

// add reports whether to go on. It passes over an item that no page has room for.
func (p *page[T]) add(item T, bytes int) bool {
	switch {
	case bytes > limits.LinkBatchBytes:
	case p.bytes+bytes > limits.LinkBatchBytes || len(p.items) == limits.LinkBatchItems:
		p.more = true
	default:
		p.items, p.bytes = append(p.items, item), p.bytes+bytes
	}
	return !p.more
}

func pageOfPolicy(registers []policy.Register) linkwire.Policy {
	var p page[policy.Register]
	for _, register := range registers {
		if !p.add(register, linkwire.RegisterBytes(register)) {
			break
		}
	}
	return linkwire.Policy{Registers: p.items, More: p.more}
}

func pageOfForks(forks []linkwire.ListedFork) linkwire.Forks {
	var p page[stored.Fork]
	for _, listed := range forks {
		fork := stored.Fork(listed)
		if !p.add(fork, linkwire.ForkBytes(fork)) {
			break
		}
	}
	return linkwire.Forks{Forks: p.items, More: p.more}
}

// pageOfFarewells passes over one that has gone since the revision. The next summary has the peer read the list again.
func (d desk) pageOfFarewells(farewells []linkwire.ListedFarewell) (linkwire.Farewells, error) {
	var p page[linkwire.Event]
	err := d.Events.View(func(reader stored.Reader) error {
		for _, listed := range farewells {
			record, err := reader.Get(listed.ID)
			if err != nil {
				return err
			}
			if !linkwire.IsFarewell(record) {
				continue
			}
			event := linkwire.Event{JSON: record.Event.JSON}
			if !p.add(event, linkwire.EventBytes(event)) {
				break
			}
		}
		return nil
	})
	return linkwire.Farewells{Events: p.items, More: p.more}, err
}
