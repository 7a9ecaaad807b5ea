package stored

import (
	"slices"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// AnnouncementsAround returns the announcements that a repository's authority follows from. It
// reads outwards from the owner, so that strangers who announce the same identifier add nothing to the cost.
func AnnouncementsAround(reader Reader, repository nip34.Repository, now time.Time) (nip34.Announcements, error) {
	var followed []wire.PubKey
	all, asked := nip34.Announcements{}, wire.SetOf(repository.Owner)
	for next := []wire.PubKey{repository.Owner}; len(next) > 0; {
		for _, key := range next {
			versions, err := reader.Versions(nip34.Repository{Owner: key, Identifier: repository.Identifier}.Address())
			if err != nil {
				return nil, err
			}
			for _, record := range versions {
				announcement, err := nip34.ParseAnnouncement(record.Event)
				if err == nil && record.Live() && !record.Event.Expired(now) {
					all[key] = announcement
				}
			}
		}
		path, _ := all.PathToLead(repository.Owner)
		fresh := slices.DeleteFunc(slices.Concat(path, all.Maintainers(repository.Owner)), func(key wire.PubKey) bool {
			return slices.Contains(followed, key)
		})
		followed, next = append(followed, fresh...), nil
		for _, key := range fresh {
			next = append(next, invited(all[key].Event, asked)...)
		}
	}
	return all, nil
}

// invited adds the keys that an announcement may list to those asked about, and returns the new ones.
func invited(announcement *wire.Event, asked wire.Set[wire.PubKey]) (keys []wire.PubKey) {
	for _, tag := range []string{"M", "m", "maintainers"} {
		for value := range announcement.Values(tag) {
			if key, err := wire.ParsePubKey(value); err == nil && !asked.Allows(key) && len(asked) < limits.PageInvitations {
				asked[key], keys = struct{}{}, append(keys, key)
			}
		}
	}
	return keys
}
