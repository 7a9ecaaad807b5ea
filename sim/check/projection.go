package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/history"
)

// projection, the second invariant: whenever the node is at rest, each
// repository shows its newest served state, the pushed part of newer held ones,
// its pull requests, unclaimed uploads that have not expired, and nothing else
// but forks, which have their own checker.
type projection struct {
	// stale are identifiers that no git client has opened since a crash.
	stale map[nip34.Identifier]bool
	// pushed is when each ref's value was last on its way to any repository of
	// an identifier.
	pushed map[pushedRef]time.Time
}

type pushedRef struct {
	identifier nip34.Identifier
	nip34.Command
}

func newProjection() *projection {
	return &projection{stale: map[nip34.Identifier]bool{}, pushed: map[pushedRef]time.Time{}}
}

func (p *projection) observe(m *model, fact history.Fact) error {
	note := func(push messages.Push) {
		for _, command := range push.Commands {
			p.pushed[pushedRef{push.Repository.Identifier, command}] = m.now
		}
	}
	switch fact := fact.(type) {
	case history.Crashed:
		for _, repository := range m.disk.Repositories() {
			p.stale[repository.Identifier] = true
		}
		for ref := range p.pushed {
			p.pushed[ref] = m.now // it may have been stored just now, unacknowledged
		}
	case history.Opened:
		delete(p.stale, fact.Identifier)
	case history.PushPermitted:
		note(fact.Push)
	case history.PushEnded:
		if fact.Report.Refusal == "" || m.now.Before(m.calmAt()) {
			note(fact.Push)
		}
	}
	if _, resting := m.atRest(fact); !resting {
		return nil
	}
	for _, owner := range m.hosted(m.events) {
		if !p.stale[owner.identifier] {
			if err := p.check(m, owner); err != nil {
				return fmt.Errorf("%s shows %s, but %w", history.RepositoryName(owner.repository()), history.Tips(m.shown[owner.repository()]), err)
			}
		}
	}
	return nil
}

func (p *projection) check(m *model, owner *event) error {
	repository := owner.repository()
	shown, current := m.shown[repository], m.current(repository)
	required := map[nip34.RefName]nip34.ObjectID{}
	for _, e := range m.about[owner.identifier] {
		if e == current || (m.served(e) && m.served(owner) && slices.Contains(e.tagged, repository)) {
			maps.Copy(required, e.refs)
		}
	}
	for _, name := range differing(shown.Tips, required) {
		value := nip34.Command{Name: name, Target: shown.Tips[name]}
		if !p.excused(m, owner, current, value) {
			if required[name] == "" {
				return fmt.Errorf("nothing justifies %s", history.RefName(name))
			}
			return fmt.Errorf("%s should be %s", history.RefName(name), history.ObjectName(required[name]))
		}
	}
	if current != nil && current.refs[current.head] != "" && shown.Tips[current.head] != "" && shown.Head != current.head {
		return fmt.Errorf("HEAD is %s where %s says %s", shown.Head, current.name, current.head)
	}
	return nil
}

// differing lists, in order, the refs other than forks whose shown and required values differ.
func differing(shown, required map[nip34.RefName]nip34.ObjectID) (names []nip34.RefName) {
	for name, tip := range shown {
		if tip != required[name] && !isForkRef(name) {
			names = append(names, name)
		}
	}
	for name := range required {
		if shown[name] == "" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// excused reports whether a ref may differ from what the served events say.
func (p *projection) excused(m *model, owner, current *event, value nip34.Command) bool {
	repository := owner.repository()
	pushedAt, wasPushed := p.pushed[pushedRef{repository.Identifier, value}]
	if isPullRef(value.Name) {
		contradicted := m.any(func(e *event) bool {
			return m.live(e) && e.concerns(repository.Identifier) && e.refs[value.Name] != "" && e.refs[value.Name] != value.Target
		})
		return wasPushed && !contradicted && m.now.Before(pushedAt.Add(m.settings.Expiry+time.Nanosecond))
	}
	// With no state left, the refs of a deleted one stay while its author is a maintainer.
	if current == nil && m.served(owner) && m.any(func(e *event) bool {
		return e.everServed && e.refs[value.Name] == value.Target && m.governs(e, repository) && (m.lapsed(e) || m.deleted(e) || m.purgedEvents[e.ID])
	}) {
		return true
	}
	// So do those of a maintainer who has gone, for as long as the others invite them.
	if current == nil && m.served(owner) && m.any(func(e *event) bool {
		return e.everServed && e.isState() && e.identifier == owner.identifier && e.refs[value.Name] == value.Target &&
			m.announcement(e.repository()) == nil && !m.banned(e) &&
			slices.ContainsFunc(append(m.maintainers(repository), owner), func(other *event) bool { return other.invites(e.Author) })
	}) {
		return true
	}
	return m.any(func(e *event) bool {
		upcoming := m.held(e) && e.refs[value.Name] == value.Target && (current == nil || e.newerThan(current)) && m.governs(e, repository)
		return upcoming && (wasPushed || (value.Target == "" && displaces(e, value.Name)))
	})
}

// displaces reports whether a state has a ref that git cannot hold beside this one.
func displaces(state *event, name nip34.RefName) bool {
	for other := range state.refs {
		if strings.HasPrefix(string(other), string(name)+"/") || strings.HasPrefix(string(name), string(other)+"/") {
			return true
		}
	}
	return false
}
