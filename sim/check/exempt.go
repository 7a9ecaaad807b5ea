package check

import (
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Links carry only what is signed and still stored. This file has all the ways
// in which that lets two nodes differ, and docs/linking.md tells operators of each.

// mayLack reports whether a node may go without an event that its peer serves.
func mayLack(m, peer *model, theirs *event) bool {
	thread := thread(m, peer, theirs)
	return slices.ContainsFunc(thread, func(step *event) bool { return restsOnOutdated(m, peer, step) }) || orphaned(m, peer, thread)
}

// mayDiffer reports whether two nodes may disagree on one ref of a repository that both serve.
func mayDiffer(m, peer *model, repository nip34.Repository, name nip34.RefName) bool {
	switch {
	case isPullRef(name):
		return false
	case followsOutdated(m, peer, repository) || followsOutdated(peer, m, repository):
		return true
	case isForkRef(name):
		return bannedFork(m, name)
	default:
		return m.current(repository) == nil && !keepTheSameBranches(m, peer, repository)
	}
}

// outdated reports whether the peer serves an announcement that the node has seen replaced by a version
// which was then deleted by id. The deletion travels, but does not say what it deleted.
func outdated(m, peer *model, e *event) bool {
	return e.isAnnouncement() && peer.served(peer.event(e.Event)) &&
		m.replaced(e, func(newer *event) bool { return newer.everStored && m.deleted(newer) })
}

// restsOnOutdated reports whether the node has no place for an announcement, a state or a pull request, for want of an outdated announcement.
// An announcement stands for its address, since that is what issues point at.
func restsOnOutdated(m, peer *model, e *event) bool {
	isOutdated := func(other *event) bool { return outdated(m, peer, other) }
	switch {
	case e.isAnnouncement():
		theirs := peer.announcement(e.repository())
		if theirs == nil || m.announcement(e.repository()) != nil {
			return false
		}
		return isOutdated(theirs) || (!theirs.here && !m.lists(theirs) && slices.ContainsFunc(peer.about[e.identifier], isOutdated))
	case e.isState() || e.isPull():
		return len(m.scope(e)) == 0 && slices.ContainsFunc(peer.scope(e), func(repository nip34.Repository) bool {
			return isOutdated(peer.announcement(repository)) || (e.isState() && slices.ContainsFunc(peer.deciders(repository), isOutdated))
		})
	default:
		return false
	}
}

// followsOutdated reports whether the peer's repository follows a state that has authority there only through an outdated announcement.
func followsOutdated(m, peer *model, repository nip34.Repository) bool {
	state := peer.current(repository)
	return state != nil && !m.governs(state, repository) &&
		slices.ContainsFunc(peer.deciders(repository), func(e *event) bool { return outdated(m, peer, e) })
}

// deciders are the announcements that a repository's authority rests on: those on the way to its lead, and its maintainers'.
func (m *model) deciders(repository nip34.Repository) []*event {
	var path []*event
	for at := m.announcement(repository); at != nil && !slices.Contains(path, at); {
		path = append(path, at)
		if leads := at.roles["M"]; len(leads) > 0 {
			at = m.announcement(nip34.Repository{Owner: leads[0], Identifier: repository.Identifier})
		}
	}
	return append(path, m.maintainers(repository)...)
}

// lists reports whether an announcement's author has a role in a repository that is hosted here.
func (m *model) lists(e *event) bool {
	return slices.ContainsFunc(m.hosted(m.about[e.identifier]), func(owner *event) bool {
		return slices.ContainsFunc(m.deciders(owner.repository()), func(lister *event) bool {
			return lister.invites(e.Author) || slices.Contains(lister.roles["o"], e.Author)
		})
	})
}

// bannedFork reports whether a fork's author is banned, so that only the nodes which had it by then keep it.
func bannedFork(m *model, name nip34.RefName) bool {
	for item := range m.policy {
		key, err := wire.ParsePubKey(item.Subject)
		if item.List == "banned-key" && err == nil && strings.HasSuffix(string(name), "@"+key.Npub()) {
			return true
		}
	}
	return false
}

// keepTheSameBranches reports whether a repository with no state has lost the same last one on both nodes, by
// its deletion or expiry. Otherwise each node keeps the branches of its own last, or none, and no state is left to copy.
func keepTheSameBranches(m, peer *model, repository nip34.Repository) bool {
	keeps := func(node *model) bool {
		last := node.lastFollowed[repository]
		return last != nil && (node.deleted(last) || node.lapsed(last)) && !node.banned(last) && node.governs(last, repository)
	}
	return keeps(m) && keeps(peer) && m.lastFollowed[repository].ID == peer.lastFollowed[repository].ID
}

// orphaned reports whether a thread has gone with its repository, and the peer serves its end only
// because it never served some link of it, and so cannot tell where it belongs.
func orphaned(m, peer *model, thread []*event) bool {
	root := thread[len(thread)-1]
	servedBy := func(node *model, step *event) bool {
		return node.any(func(other *event) bool { return other.everServed && step.pointsAt(other) })
	}
	servesRoot := func(node *model) bool {
		return node.any(func(other *event) bool { return other.address() == root.address() && node.served(other) })
	}
	return root.identifier != "" && !servesRoot(m) && !servesRoot(peer) &&
		slices.ContainsFunc(thread[:len(thread)-1], func(step *event) bool { return servedBy(m, step) && !servedBy(peer, step) })
}

// thread is an event and those that it hangs on, as far as either node knows them, up to an announcement or a state.
func thread(m, peer *model, e *event) []*event {
	known := slices.Concat(peer.events, m.events)
	thread := []*event{e}
	for e.identifier == "" && !e.isDeletion() {
		at := slices.IndexFunc(known, e.pointsAt)
		if at < 0 || slices.Contains(thread, known[at]) {
			break
		}
		e, thread = known[at], append(thread, known[at])
	}
	return thread
}
