package web

import (
	"bytes"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/golang/groupcache/lru"

	"graspd/boot/web/readme"
	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Contents reads what commits hold.
type Contents interface {
	Log(repository nip34.Repository, tip nip34.ObjectID, most int) ([]bare.LogEntry, error)
	Readme(repository nip34.Repository, commit nip34.ObjectID) (bare.File, error)
	File(repository nip34.Repository, commit nip34.ObjectID, path string) (bare.File, error)
}

// filesFolder is where, below a repository's URL, its README's links and images lead.
const filesFolder = "raw/"

type shownReadme struct {
	readme.Document
	Name string
	// Absence says why there is no document.
	Absence string
}

// readmes keeps the latest rendered.
type readmes struct {
	mutex sync.Mutex
	cache lru.Cache
}

type readmeKey struct {
	repository nip34.Repository
	commit     nip34.ObjectID
}

func (handler *Handler) readme(repository nip34.Repository, commit nip34.ObjectID) shownReadme {
	readmes, key := &handler.readmes, readmeKey{repository, commit}
	readmes.mutex.Lock()
	cached, found := readmes.cache.Get(key)
	readmes.mutex.Unlock()
	if found {
		return cached.(shownReadme)
	}
	var shown shownReadme
	switch file, err := handler.Contents.Readme(repository, commit); {
	case errors.Is(err, bare.ErrNoFile):
		shown.Absence = "This repository has no README."
	case errors.Is(err, bare.ErrOverBudget):
		shown.Absence = "The README is too large to show. Clone the repository to read it."
	case err != nil:
		handler.Log.Warn("cannot read a README", "repository", wire.Excerpt(repository.String()), "error", err)
		return shownReadme{Absence: "The README could not be read. The node's log says why."}
	default:
		shown.Name, shown.Document = line(file.Path), readme.Render(file.Path, file.Content, handler.link(repository)+"/"+filesFolder)
		if shown.Binary {
			shown.Absence = "The README is not a text file."
		}
	}
	readmes.mutex.Lock()
	defer readmes.mutex.Unlock()
	readmes.cache.MaxEntries = limits.CachedReadmes
	readmes.cache.Add(key, shown)
	return shown
}

// serveFile gives out a file of the default branch, in a form that cannot act as a page of this site.
func (handler *Handler) serveFile(
	w http.ResponseWriter, r *http.Request, repository nip34.Repository, record stored.Record, escapedPath string,
) {
	var file bare.File
	var tip nip34.ObjectID
	err := handler.turns.take(r.Context(), func() error {
		refs, _, err := handler.Repositories.RefsAmong(repository, nil)
		if err != nil {
			return err
		}
		name, err := url.PathUnescape(escapedPath)
		if tip, _ = defaultTip(refs); err != nil || tip == "" || record.Status != stored.Served {
			return bare.ErrNoFile
		}
		file, err = handler.Contents.File(repository, tip, name)
		return err
	})
	switch {
	case errors.Is(err, bare.ErrNoFile):
		handler.refuse(w, r, http.StatusNotFound, "the repository's default branch has no such file")
	case errors.Is(err, bare.ErrOverBudget) || len(file.Content) > limits.PageFileBytes:
		handler.refuse(w, r, http.StatusForbidden, "this file is too large to show; clone the repository to read it")
	case err != nil:
		handler.fail(w, r, err)
	default:
		header := w.Header()
		header.Set("Content-Type", inertType(file))
		header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox")
		header.Set("X-Robots-Tag", "noindex")
		header.Set("Cache-Control", "no-cache")
		header.Set("ETag", `"`+string(tip)+`"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file.Content))
	}
}

// inertType is an image's own type, and never one that a browser would run. The sandbox disarms SVG.
func inertType(file bare.File) string {
	switch sniffed := http.DetectContentType(file.Content); {
	case strings.EqualFold(path.Ext(file.Path), ".svg"):
		return "image/svg+xml"
	case bytes.IndexByte(file.Content, 0) < 0:
		return "text/plain; charset=utf-8"
	case strings.HasPrefix(sniffed, "image/"):
		return sniffed
	default:
		return "application/octet-stream"
	}
}
