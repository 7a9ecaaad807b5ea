package web

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (handler *Handler) serveRepository(w http.ResponseWriter, r *http.Request, path string) {
	repository, rest, ok := nip34.ParsePath(path)
	if !ok {
		http.Error(w, "nothing is here: a repository's path is /<npub>/<identifier>.git", http.StatusNotFound)
		return
	}
	record, err := handler.hosted(repository)
	if err == nil && record.Status == stored.Absent {
		site := handler.Settings.Site
		http.Error(w, fmt.Sprintf("this repository is not hosted here: %s has no announcement for it that names %s",
			site.RelayURL(), site.CloneURL(repository)), http.StatusNotFound)
		return
	}
	if err == nil {
		err = handler.Repositories.Align(r.Context(), repository)
	}
	// Some clients add "/info/refs" to a URL that already ends in a slash.
	switch endpoint := strings.TrimLeft(rest, "/"); {
	case err != nil:
		handler.fail(w, r, err)
	case endpoint != "":
		// A transfer takes as long as it takes: the git server bounds its silences instead.
		controller := http.NewResponseController(w)
		_ = controller.SetReadDeadline(time.Time{})
		_ = controller.SetWriteDeadline(time.Time{})
		handler.Git.Serve(w, r, repository, "/"+endpoint)
	case reading(w, r):
		handler.serveRepositoryPage(w, r, repository, record)
	}
}

// hosted returns the announcement by which a repository is here, a served one
// before a held one. Its status is Absent if there is none.
func (handler *Handler) hosted(repository nip34.Repository) (found stored.Record, err error) {
	now := handler.Clock.Now()
	err = handler.Events.View(func(reader stored.Reader) error {
		versions, err := reader.Versions(repository.Address())
		for _, record := range versions {
			counts := record.Status == stored.Served || (record.Status == stored.Held && found.Status != stored.Served)
			if counts && record.Hosted && !record.Event.Expired(now) {
				found = record
			}
		}
		return err
	})
	return found, err
}

type repositoryPage struct {
	frame
	CloneURL string
	Owner    string
	// Held pages have no description or refs, and the URL's identifier for a title.
	Held           bool
	Description    string
	Branches, Tags refList
}

type refList struct {
	Refs []listedRef
	// More counts those left out.
	More int
}

type listedRef struct {
	Name    string
	Target  nip34.ObjectID
	Default bool
}

func (handler *Handler) serveRepositoryPage(
	w http.ResponseWriter, r *http.Request, repository nip34.Repository, record stored.Record,
) {
	page := repositoryPage{
		frame:    handler.frame(string(repository.Identifier)),
		CloneURL: handler.Settings.Site.CloneURL(repository),
		Owner:    repository.Owner.Npub(),
		Held:     record.Status == stored.Held,
	}
	if !page.Held {
		announcement, err := nip34.ParseAnnouncement(record.Event)
		if err != nil {
			handler.fail(w, r, err)
			return
		}
		refs, _, err := handler.Repositories.Refs(repository)
		if err != nil {
			handler.fail(w, r, err)
			return
		}
		page.Title, page.Description = shorten(announcement.Name()), shorten(announcement.Description())
		page.Branches, page.Tags = listRefs(refs, nip34.BranchPrefix), listRefs(refs, nip34.TagPrefix)
	}
	handler.render(w, r, "repository.html", page)
}

// listRefs lists one family of refs by name, after the default branch.
func listRefs(refs nip34.Refs, prefix string) (list refList) {
	add := func(name nip34.RefName) {
		short, inFamily := strings.CutPrefix(string(name), prefix)
		switch target, exists := refs.Tips[name]; {
		case !inFamily || !exists:
		case len(list.Refs) == limits.PageRefs:
			list.More++
		default:
			list.Refs = append(list.Refs, listedRef{Name: short, Target: target, Default: name == refs.Head})
		}
	}
	add(refs.Head)
	for _, name := range refs.Names() {
		if name != refs.Head {
			add(name)
		}
	}
	return list
}
