package web

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// serveRepository answers for a repository's page, its files and git's endpoints.
func (handler *Handler) serveRepository(w http.ResponseWriter, r *http.Request, repository nip34.Repository, endpoint string) {
	file, isFile := strings.CutPrefix(endpoint, filesFolder)
	forGit := endpoint != "" && !isFile
	announcement, hosted, err := handler.Events.Hosting(repository, handler.Clock.Now())
	var record stored.Record
	if hosted && !forGit {
		err = handler.Events.View(func(reader stored.Reader) (err error) {
			record, err = reader.Get(announcement)
			return err
		})
		hosted = record.Status == stored.Served || record.Status == stored.Held // it may have just gone
	}
	if err == nil && hosted {
		err = handler.Repositories.Align(r.Context(), repository)
	}
	switch site := handler.Settings.Site; {
	case err != nil:
		handler.fail(w, r, err)
	case !hosted:
		handler.refuse(w, r, http.StatusNotFound, fmt.Sprintf("this repository is not hosted here: %s has no announcement for it that names %s",
			site.RelayURL(), site.CloneURL(repository)))
	case forGit:
		handler.serveGit(w, r, repository, endpoint)
	case !reading(w, r):
	case isFile:
		handler.serveFile(w, r, repository, record, file)
	default:
		handler.serveRepositoryPage(w, r, repository, record)
	}
}

// serveGit lets a transfer take as long as it takes: the git server bounds its silences instead.
func (handler *Handler) serveGit(w http.ResponseWriter, r *http.Request, repository nip34.Repository, endpoint string) {
	controller := http.NewResponseController(w)
	_ = controller.SetReadDeadline(time.Time{})
	_ = controller.SetWriteDeadline(time.Time{})
	handler.Git.Serve(w, r, repository, "/"+endpoint)
}
