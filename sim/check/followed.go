package check

import (
	"maps"

	"graspd/messages/nip34"
)

// noteFollowed keeps lastFollowed. A repository with no state keeps the branches of
// the last that it followed on its own node, and that one is gone and cannot travel.
func (m *model) noteFollowed() {
	if len(m.settings.Links.Peers) == 0 {
		return
	}
	for _, owner := range m.hosted(m.events) {
		if state := m.current(owner.repository()); state != nil {
			m.lastFollowed[owner.repository()] = state
		}
	}
}

// noteShown covers a state that loses its authority between the setting of refs and the commit.
func (m *model) noteShown(repository nip34.Repository) {
	if len(m.settings.Links.Peers) == 0 || m.current(repository) != nil {
		return
	}
	stated := maps.Clone(m.shown[repository].Tips)
	maps.DeleteFunc(stated, func(name nip34.RefName, _ nip34.ObjectID) bool { return isPullRef(name) || isForkRef(name) })
	for _, e := range m.about[repository.Identifier] {
		if e.isState() && m.live(e) && len(stated) > 0 && maps.Equal(e.refs, stated) {
			m.lastFollowed[repository] = e
		}
	}
}
