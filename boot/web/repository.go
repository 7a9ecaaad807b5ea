package web

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (handler *Handler) serveRepository(w http.ResponseWriter, r *http.Request, path string) {
	repository, rest, ok := nip34.ParsePath(path)
	if !ok {
		handler.refuse(w, r, http.StatusNotFound, "nothing is here: a repository's path is /<npub>/<identifier>.git")
		return
	}
	record, err := handler.hosted(repository)
	if err == nil && record.Status == stored.Absent {
		site := handler.Settings.Site
		handler.refuse(w, r, http.StatusNotFound, fmt.Sprintf("this repository is not hosted here: %s has no announcement for it that names %s",
			site.RelayURL(), site.CloneURL(repository)))
		return
	}
	if err == nil {
		err = handler.Repositories.Align(r.Context(), repository)
	}
	// Some clients add "/info/refs" to a URL that already ends in a slash.
	switch endpoint := strings.TrimLeft(rest, "/"); {
	case err != nil:
		handler.fail(w, r, err)
	case strings.HasPrefix(endpoint, filesFolder):
		if reading(w, r) {
			handler.serveFile(w, r, repository, record, endpoint[len(filesFolder):])
		}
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
