package repo

import (
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// An author has one announcement here, with one exception. A banned version cannot reach a
// linked node, which goes on serving an older one. That one is taken, and kept beside the banned.

// previousVersion is the stored announcement that a new one competes with, or nil.
func (l *ledger) previousVersion(e *entry, endorsed *messages.Endorsement) *entry {
	versions := l.versions(e)
	if len(versions) == 0 {
		return nil
	}
	oldest := versions[0]
	servedByPeer := endorsed != nil && !endorsed.Farewell
	if servedByPeer && oldest.Status == stored.Withheld && oldest.Event.NewerThan(e.Event) {
		return nil
	}
	return oldest
}

// dropOlderVersions drops the announcements that one replaces, and reports whether any was served.
func (l *ledger) dropOlderVersions(e *entry) (served bool) {
	for _, version := range l.versions(e) {
		if e.Event.NewerThan(version.Event) {
			served = served || version.served()
			l.drop(version, wire.Superseded("announcement", e.Event.CreatedAt))
			version.released = false // or one that is never stored might be the last that subscribers hear
		}
	}
	return served
}

// followLiftedBans has an announcement whose ban has ended replace the older version that was taken meanwhile.
func (l *ledger) followLiftedBans() {
	for _, e := range l.where(func(e *entry) bool { return e.announcement != nil && (e.held() || l.revivable(e)) }) {
		if l.dropOlderVersions(e) && e.Hosted {
			l.serve(e)
		}
	}
}
