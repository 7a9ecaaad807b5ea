// Package check watches a history for breaches of the node's promises. Each
// checker has a file, and is written from the protocol's rules. None may call
// the code that it checks: they read tags and work out authority for themselves.
package check

import (
	"fmt"
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// Disk is a look at the node's repositories.
type Disk interface {
	Has(repository nip34.Repository, id nip34.ObjectID) bool
	Repositories() []nip34.Repository
}

// checker sees each fact once the model has, and returns an error for a breach.
type checker interface {
	observe(m *model, fact history.Fact) error
}

type rule struct {
	name string
	checker
}

// Checkers is all of them, following one history.
type Checkers struct {
	model *model
	rules []rule
}

// New makes checkers for a node that has nothing yet.
func New(settings actors.Settings, graph gitmodel.Graph, disk Disk) *Checkers {
	projection := newProjection()
	return &Checkers{model: newModel(settings, graph, disk), rules: []rule{
		{"liveness", liveness{}},
		{"roles", newRoles()},
		{"verification", verification{}},
		{"authority", authority{}},
		{"projection", projection},
		{"forks", newForks(projection.stale)},
		{"durability", newDurability()},
		{"removal", newRemoval()},
		{"promptness", promptness{}},
		{"convergence", convergence{}},
		{"bounds", newBounds()},
		{"politeness", politeness{}},
		{"pacing", newPacing()},
		{"fairness", newFairness()},
		{"delivery", newDelivery()},
		{"discovery", newDiscovery()},
		{"tidiness", newTidiness()},
	}}
}

// Observe returns the first breach that this fact shows, or nil.
func (c *Checkers) Observe(entry history.Entry) *history.Violated {
	c.model.apply(entry)
	for _, each := range c.rules {
		if err := each.observe(c.model, entry.Fact); err != nil {
			return &history.Violated{Rule: each.name, Problem: err.Error()}
		}
	}
	return nil
}

func latest(moments ...time.Time) (last time.Time) {
	for _, moment := range moments {
		if moment.After(last) {
			last = moment
		}
	}
	return last
}

func breach(e *event, format string, args ...any) error {
	return fmt.Errorf("%s %s", e.name, fmt.Sprintf(format, args...))
}
