package nip34

import (
	"slices"
	"strconv"

	"graspd/messages/wire"
)

// roles is who an announcement lists in a role that is active. Each list is
// sorted and names a key once.
type roles struct {
	leads []wire.PubKey
	// maintainers includes the leads.
	maintainers []wire.PubKey
	moderators  []wire.PubKey
	// authorMaintains is false for an author who has left or only moderates.
	authorMaintains bool
}

func parseRoles(event *wire.Event) roles {
	var listed roles
	hasRoleTags, namesAuthor := false, false
	for _, tag := range event.Tags {
		if len(tag) == 0 || (tag[0] != "M" && tag[0] != "m" && tag[0] != "o") {
			continue
		}
		hasRoleTags = true
		if len(tag) < 2 {
			continue
		}
		key, err := wire.ParsePubKey(tag[1])
		if err != nil {
			continue
		}
		namesAuthor = namesAuthor || key == event.Author
		if active(tag[2:]) {
			listed.add(tag[0], key)
		}
	}
	if !hasRoleTags {
		for text := range event.Values("maintainers") {
			if key, err := wire.ParsePubKey(text); err == nil {
				listed.add("m", key)
			}
		}
	}
	for _, keys := range []*[]wire.PubKey{&listed.leads, &listed.maintainers, &listed.moderators} {
		slices.SortFunc(*keys, wire.PubKey.Compare)
		*keys = slices.Compact(*keys)
	}
	listed.authorMaintains = !namesAuthor || slices.Contains(listed.maintainers, event.Author)
	return listed
}

func (listed *roles) add(role string, key wire.PubKey) {
	if role == "o" {
		listed.moderators = append(listed.moderators, key)
		return
	}
	listed.maintainers = append(listed.maintainers, key)
	if role == "M" {
		listed.leads = append(listed.leads, key)
	}
}

// active reads a role's history, in which start and end times alternate.
// "defer" needs no case of its own: where it is legal, the role has ended.
func active(times []string) bool {
	for _, text := range times {
		if _, err := strconv.ParseUint(text, 10, 64); err != nil {
			return false
		}
	}
	return len(times) == 0 || len(times)%2 == 1
}
