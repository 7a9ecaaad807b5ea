package nip34

import (
	"fmt"
	"slices"

	"graspd/messages/wire"
)

// Announcement says that a repository exists, where it lives and who maintains it.
type Announcement struct {
	Event      *wire.Event
	Repository Repository
	Sources    []SourceURL
	roles      roles
}

// ParseAnnouncement reads an event of kind 30617.
func ParseAnnouncement(event *wire.Event) (*Announcement, error) {
	identifier := Identifier(event.Value("d"))
	if identifier == "" {
		return nil, errNoIdentifier
	}
	return &Announcement{
		Event:      event,
		Repository: Repository{Owner: event.Author, Identifier: identifier},
		Sources:    sourcesOf(event),
		roles:      parseRoles(event),
	}, nil
}

// Name is the repository's name for people.
func (announcement *Announcement) Name() string {
	if name := announcement.Event.Value("name"); name != "" {
		return name
	}
	return string(announcement.Repository.Identifier)
}

// Description is the owner's summary, or "".
func (announcement *Announcement) Description() string {
	return announcement.Event.Value("description")
}

// Lists reports whether the announcement gives the key an active role of any kind.
func (announcement *Announcement) Lists(key wire.PubKey) bool {
	return announcement.Invites(key) || slices.Contains(announcement.roles.moderators, key)
}

// Listed returns every key that Lists is true for, in order and once each.
func (announcement *Announcement) Listed() []wire.PubKey {
	keys := slices.Concat(announcement.roles.maintainers, announcement.roles.moderators)
	slices.SortFunc(keys, wire.PubKey.Compare)
	return slices.Compact(keys)
}

// Leads returns the keys that it names as lead, in order. Authority needs there to be at most one.
func (announcement *Announcement) Leads() []wire.PubKey {
	return slices.Clone(announcement.roles.leads)
}

// Invites reports whether it gives the key authority, should they accept.
func (announcement *Announcement) Invites(key wire.PubKey) bool {
	return slices.Contains(announcement.roles.maintainers, key)
}

// CheckNames returns nil if the announcement asks the site to host it, and
// otherwise says what it would have to add.
func (announcement *Announcement) CheckNames(site Site) error {
	event := announcement.Event
	if !announcement.clonesFrom(site) {
		return fmt.Errorf(`to be hosted here, add %.300s to the "clone" tag and %s to the "relays" tag`,
			site.CloneURL(announcement.Repository), site.RelayURL())
	}
	if !slices.ContainsFunc(slices.Collect(event.Values("relays")), site.IsRelay) {
		return fmt.Errorf(`to be hosted here, add %s to the "relays" tag`, site.RelayURL())
	}
	return nil
}

func (announcement *Announcement) clonesFrom(site Site) bool {
	return slices.ContainsFunc(slices.Collect(announcement.Event.Values("clone")), site.IsClone)
}

// KeepsServices reports whether the announcement asks every node to host it that an earlier version did.
func (announcement *Announcement) KeepsServices(earlier *Announcement) bool {
	kept := announcement.services()
	for site := range earlier.services() {
		if !kept[site] {
			return false
		}
	}
	return true
}

// services are the sites that both the "clone" tag and the "relays" tag name.
func (announcement *Announcement) services() map[Site]bool {
	clones, services := map[Site]bool{}, map[Site]bool{}
	for text := range announcement.Event.Values("clone") {
		if site, ok := cloneSite(text); ok {
			clones[site] = true
		}
	}
	for text := range announcement.Event.Values("relays") {
		if site, ok := relaySite(text); ok && clones[site] {
			services[site] = true
		}
	}
	return services
}
