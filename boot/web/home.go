package web

import (
	"net/http"
	"strings"
	"time"

	"graspd/messages/nip34"
)

// serveHome answers for a repository under /prs/, which needs no announcement.
func (handler *Handler) serveHome(w http.ResponseWriter, r *http.Request, home nip34.Repository, rest string) {
	if !handler.Settings.HostPullRequests {
		http.Error(w, "this node does not host pull requests under /prs/ (GRASP-06)", http.StatusNotFound)
		return
	}
	if endpoint := strings.TrimLeft(rest, "/"); endpoint != "" {
		if err := handler.Repositories.Align(r.Context(), home); err != nil {
			handler.fail(w, r, err)
			return
		}
		// The git server bounds a transfer's silences instead.
		controller := http.NewResponseController(w)
		_ = controller.SetReadDeadline(time.Time{})
		_ = controller.SetWriteDeadline(time.Time{})
		handler.Git.Serve(w, r, home, "/"+endpoint)
	} else if reading(w, r) {
		handler.render(w, r, "repository.html", repositoryPage{
			frame:       handler.frame(string(home.Identifier)),
			CloneURL:    handler.Settings.Site.CloneURL(home),
			Owner:       home.Owner.Npub(),
			Description: "One person's pull requests. Each is at refs/nostr/<event id>.",
		})
	}
}
