package repo

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// concerns are the people and events that a step's causes name: its inputs, its
// deadlines, and changes in the store. A selection grows from them. Each list may repeat itself.
type concerns struct {
	// everything has the step load the whole identifier, and check all of it against the disk.
	everything bool
	events     []wire.ID
	people     []wire.PubKey
	// active are people whose repositories may have gained objects or changed their sources.
	active []wire.PubKey
	// announcements are the submitted ones. They count as hosted if they ask to be.
	announcements []*summary
	// unsure are people who may be gaining or losing an announcement, or a repository.
	unsure []wire.PubKey
}

func (c *concerns) add(more concerns) {
	c.everything = c.everything || more.everything
	c.events = append(c.events, more.events...)
	c.people = append(c.people, more.people...)
	c.active = append(c.active, more.active...)
	c.announcements = append(c.announcements, more.announcements...)
	c.unsure = append(c.unsure, more.unsure...)
}

func (c *concerns) addRepositories(repositories ...nip34.Repository) {
	for _, repository := range repositories {
		c.active = append(c.active, repository.Owner)
	}
}

// addInputs notes what a step's requests name.
func (c *concerns) addInputs(in inputs, identifier nip34.Identifier, settings *actors.Settings, set *workingSet) {
	for _, submit := range in.submits {
		c.addSubmit(submit, identifier, settings, set)
	}
	for _, push := range in.pushes() {
		c.addRepositories(push.Repository)
		for _, command := range push.Commands {
			if id, named := command.Name.PullRequest(); named {
				c.events = append(c.events, id)
			}
		}
	}
	for _, settle := range in.settles {
		c.everything = c.everything || !settle.Partial
		c.events = append(c.events, settle.Lapsed)
		c.active = append(c.active, settle.Vacated...)
		c.addRepositories(settle.Repositories...)
	}
	for _, fork := range in.forks {
		c.addRepositories(fork.Repository)
	}
	c.addRepositories(in.homes...)
}

func (c *concerns) addSubmit(submit messages.Submit, identifier nip34.Identifier, settings *actors.Settings, set *workingSet) {
	event := submit.Event
	c.events = append(c.events, event.ID)
	if event.Kind == wire.KindState {
		c.people = append(c.people, event.Author)
		return
	}
	submitted := summarise(identifier, stored.Record{Event: event, Hosted: settings.HostPullRequests})
	if event.Kind.PullRequest() {
		c.addPull(submitted)
		return
	}
	announcement, err := nip34.ParseAnnouncement(event)
	submitted.hosted = err == nil && settings.Archive.CheckHosts(announcement, settings.Site) == nil
	c.announcements = append(c.announcements, submitted)
	c.active = append(append(c.active, event.Author), submitted.named...)
	if !submitted.hosted || !set.announces(event.Author, (*summary).standsAlone) {
		c.unsure = append(c.unsure, event.Author)
	}
}

func (c *concerns) addPull(pull *summary) {
	c.people = append(c.people, pull.named...)
	if pull.hosted {
		c.active = append(c.active, pull.author)
	}
}

// addChanges brings the working set up to date with some changed rows, and notes what they name.
// It looks both before and after, since a link that has just gone matters as much as one that has come.
func (c *concerns) addChanges(set *workingSet, identifier nip34.Identifier, changed stored.DossierKeys, part stored.Dossier) {
	summaries := set.committed
	set.committed = nil
	for _, id := range changed.Events {
		summaries = append(summaries, set.events[id])
	}
	set.update(identifier, changed, part)
	for _, id := range changed.Events {
		summaries = append(summaries, set.events[id])
	}

	c.events = append(c.events, changed.Events...)
	c.active = append(c.active, changed.People...)
	authors := slices.Clone(changed.People)
	for _, event := range summaries {
		switch {
		case event == nil:
		case event.kind.PullRequest():
			c.addPull(event)
		case event.kind == wire.KindState:
			c.people = append(c.people, event.author)
			authors = append(authors, event.author)
		default:
			c.active = append(append(c.active, event.author), event.named...)
			if !set.announces(event.author, (*summary).standsAlone) {
				c.unsure = append(c.unsure, event.author)
			}
		}
	}
	// An owner who still invites someone who has gone may be showing that person's last branches.
	for _, key := range authors {
		if !set.announces(key, (*summary).live) {
			c.unsure = append(c.unsure, key)
		}
	}
}
