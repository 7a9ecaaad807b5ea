package check

import (
	"fmt"
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
)

// durability, the third invariant: refs come before the store, and the store
// before any notice or reply; and what is stored leaves only for a reason.
type durability struct {
	// pushes are those under way, with the commands whose refs have yet to show.
	pushes map[messages.Address]*pushUnderWay
}

type pushUnderWay struct {
	messages.Push
	unshown []nip34.Command
	// protects is the one held state that allowed it, if there was just one.
	protects *event
}

func newDurability() *durability { return &durability{pushes: map[messages.Address]*pushUnderWay{}} }

func (d *durability) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Answered:
		if e := m.event(fact.Event); fact.Verdict.Accepted && !e.everStored && !m.replaced(e, everStored) {
			return breach(e, "was acknowledged before it was stored")
		}
	case history.Received:
		e := m.event(fact.Event)
		if !e.everServed && !m.replaced(e, everServed) {
			return breach(e, "reached %s before it was stored as served", fact.Who)
		}
	case history.Stored:
		for _, change := range fact.Changes {
			if err := d.changed(m, m.event(change.Event), change, fact.Changes); err != nil {
				return err
			}
		}
	default:
		return d.followPushes(m, fact)
	}
	return nil
}

func (d *durability) changed(m *model, e *event, change history.Change, commit []history.Change) error {
	before, after := change.Before, change.After.Status
	switch {
	case after == stored.Served:
		return refsCameFirst(m, e)
	case after == stored.Held && before.Status == stored.Served:
		return breach(e, "went back to purgatory")
	case after == stored.Held || m.lapsed(e) || m.deleted(e) || m.purged(e) || m.replaced(e, m.served):
	case replacedIn(m, commit, e): // a later write of the same commit may have removed the newer version again
	case e.Kind == 62 && m.any(func(other *event) bool {
		return other != e && other.Kind == 62 && other.Author == e.Author && other.everStored
	}):
	case after == stored.Withheld: // the rule of removal says which may stay so
	case e.isAnnouncement() && (m.replaced(e, everStored) || (!e.here && after == stored.Shelved)):
	case before.Status == stored.Served:
		if after != stored.Shelved || !e.isState() || (len(m.scope(e)) > 0 && !m.racing()) {
			return breach(e, "stopped being served for no reason")
		}
	case before.Status == stored.Held && !crowdedOut(m, e) && !overstayed(m, before.Hold):
		if m.now.Before(before.Hold.Since.Add(m.settings.Expiry)) {
			return breach(e, "left purgatory early")
		}
		for _, push := range d.pushes {
			if push.protects == e && m.troubledAt.IsZero() {
				return breach(e, "expired during its push")
			}
		}
	}
	return nil
}

// replacedIn reports whether a commit serves a newer version of an event.
func replacedIn(m *model, commit []history.Change, e *event) bool {
	return slices.ContainsFunc(commit, func(change history.Change) bool {
		return change.After.Status == stored.Served && m.event(change.Event).replaces(e)
	})
}

// overstayed reports whether a hold has been deferred for as long as any may be.
func overstayed(m *model, hold stored.Hold) bool {
	return m.now.Sub(hold.Since) >= m.settings.Expiry+longestDeferral
}

func crowdedOut(m *model, e *event) bool {
	newer := 0
	for _, other := range m.events {
		if other.replaces(e) {
			newer++
		}
	}
	return newer >= mostHeldStates
}

// refsCameFirst looks at what nothing newer can have overlaid: a state with no held rival.
func refsCameFirst(m *model, e *event) error {
	if m.racing() || m.any(func(other *event) bool { return other.isState() && other.identifier == e.identifier && m.held(other) }) {
		return nil
	}
	for _, repository := range m.scope(e) {
		for name, id := range e.refs {
			if m.current(repository) == e && m.shown[repository].Tips[name] != id {
				return breach(e, "was stored as served before %s showed it", history.RepositoryName(repository))
			}
		}
	}
	return nil
}

func (d *durability) followPushes(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Crashed:
		clear(d.pushes)
	case history.PushBegan:
		d.pushes[fact.Push.Caller] = &pushUnderWay{Push: fact.Push, unshown: slices.Clone(fact.Push.Commands)}
	case history.PushPermitted:
		allowing := slices.DeleteFunc(slices.Clone(m.events), func(e *event) bool { return !m.live(e) || !allows(m, e, fact.Push) })
		if len(allowing) == 1 && m.now.Before(allowing[0].record.Hold.ExpiresAt) && !m.racing() {
			d.pushes[fact.Push.Caller].protects = allowing[0]
		}
	}
	for _, push := range d.pushes {
		tips := m.shown[push.Repository].Tips
		push.unshown = slices.DeleteFunc(push.unshown, func(command nip34.Command) bool { return tips[command.Name] == command.Target })
	}
	ended, isEnd := fact.(history.PushEnded)
	if !isEnd {
		return nil
	}
	push := d.pushes[ended.Push.Caller]
	delete(d.pushes, ended.Push.Caller)
	if ended.Report.Refusal != "" {
		return nil
	}
	return push.acknowledged(m)
}

func allows(m *model, state *event, push messages.Push) bool {
	return slices.ContainsFunc(push.Commands, func(command nip34.Command) bool { return !isPullRef(command.Name) }) &&
		state.agrees(push.Commands) && m.governs(state, push.Repository)
}

// acknowledged demands that a successful push was signed, and that its refs showed unless something overtook them.
func (push *pushUnderWay) acknowledged(m *model) error {
	identifier := push.Repository.Identifier
	var oldest *event
	for _, e := range m.events {
		if e.isState() && e.identifier == identifier && e.agrees(push.Commands) && (oldest == nil || oldest.newerThan(e)) {
			oldest = e
		}
	}
	for _, command := range push.Commands {
		if !isPullRef(command.Name) && oldest == nil {
			return fmt.Errorf("a push of %s was accepted although no state agrees with it", history.RefName(command.Name))
		}
	}
	for _, command := range push.unshown {
		overtaken := m.any(func(e *event) bool {
			return e.isState() && e.everStored && e.identifier == identifier && !isPullRef(command.Name) && e.newerThan(oldest)
		})
		if !overtaken && !isPullRef(command.Name) {
			return fmt.Errorf("a push of %s was acknowledged, but the ref never showed", history.RefName(command.Name))
		}
	}
	return nil
}
