package nip34

import (
	"slices"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Announcements holds each author's current announcement for one identifier.
type Announcements map[wire.PubKey]*Announcement

// Maintainers lists who has authority over the owner's repository, starting
// with its lead. Being listed is only an invitation, which a key accepts by
// listing a confirmed maintainer in turn.
func (all Announcements) Maintainers(owner wire.PubKey) []wire.PubKey {
	path, complete := all.PathToLead(owner)
	if !complete || !all[path[len(path)-1]].roles.authorMaintains {
		return nil
	}
	lead := path[len(path)-1]
	maintainers := []wire.PubKey{lead}
	confirmed, invited := wire.SetOf(lead), wire.SetOf(lead)
	var undecided []wire.PubKey
	confirm := func(key wire.PubKey, accepts bool) bool {
		if accepts && len(maintainers) < limits.Maintainers {
			confirmed[key] = struct{}{}
			maintainers = append(maintainers, key)
		}
		return accepts
	}
	for next := 0; next < len(maintainers) && len(maintainers) < limits.Maintainers; next++ {
		inviter := maintainers[next]
		undecided = slices.DeleteFunc(undecided, func(key wire.PubKey) bool {
			_, accepts := slices.BinarySearchFunc(all[key].roles.maintainers, inviter, wire.PubKey.Compare)
			return confirm(key, accepts)
		})
		for _, key := range all[inviter].roles.maintainers {
			if all[key] == nil || !all[key].roles.authorMaintains || invited.Allows(key) || len(maintainers) == limits.Maintainers {
				continue
			}
			invited[key] = struct{}{}
			if !confirm(key, slices.ContainsFunc(all[key].roles.maintainers, confirmed.Allows)) {
				undecided = append(undecided, key)
			}
		}
	}
	return maintainers
}

// PathToLead follows "M" entries from the owner to the lead who names themself.
// An owner who names no lead is their own. The path holds the announcements'
// authors as far as it got, and is incomplete if it is missing, ambiguous or circular.
func (all Announcements) PathToLead(owner wire.PubKey) (path []wire.PubKey, complete bool) {
	for key := owner; all[key] != nil && !slices.Contains(path, key); {
		path = append(path, key)
		leads := all[key].roles.leads
		if len(leads) != 1 {
			return path, len(leads) == 0 && key == owner
		}
		if leads[0] == key {
			return path, true
		}
		key = leads[0]
	}
	return path, false
}
