package web

import (
	"net/http"

	"graspd/messages/nip34"
)

type homePage struct {
	frame
	CloneURL string
	Owner    person
}

// serveHome answers for a repository under /prs/, which needs no announcement.
func (handler *Handler) serveHome(w http.ResponseWriter, r *http.Request, home nip34.Repository, endpoint string) {
	if !handler.Settings.HostPullRequests {
		handler.refuse(w, r, http.StatusNotFound, "this node does not host pull requests under /prs/ (GRASP-06)")
		return
	}
	if endpoint != "" {
		if err := handler.Repositories.Align(r.Context(), home); err != nil {
			handler.fail(w, r, err)
			return
		}
		handler.serveGit(w, r, home, endpoint)
	} else if reading(w, r) {
		handler.render(w, r, http.StatusOK, "home.html", homePage{
			frame:    handler.frame(line(string(home.Identifier)), ""),
			CloneURL: handler.Settings.Site.CloneURL(home),
			Owner:    handler.person(home.Owner),
		})
	}
}
