package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"graspd/messages/nip34"
)

var (
	//go:embed templates/*.html
	templateFiles embed.FS
	//go:embed templates/style.css
	style string

	templates = template.Must(template.New("").Funcs(wording).ParseFS(templateFiles, "templates/*.html"))

	// contentPolicy lets a page use its own style sheet, icon and search, and a README the repository's images.
	styleHash     = sha256.Sum256([]byte(style))
	contentPolicy = fmt.Sprintf(
		"default-src 'none'; style-src 'sha256-%s'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
		base64.StdEncoding.EncodeToString(styleHash[:]))
)

// frame is what every page has around its content.
type frame struct {
	Title    string
	SiteName string
	// Base starts every link within the site, so that pages work by whatever name they were reached.
	Base    string
	Version string
	Style   template.CSS
	// Section is the navigation link to mark as current.
	Section section
}

type section string

// page is a struct that embeds a frame.
type page interface{ framed() }

func (frame) framed() {}

func (handler *Handler) frame(title string, section section) frame {
	return frame{
		Title: title, SiteName: handler.name(), Base: handler.base(),
		Version: handler.Version, Style: template.CSS(style), Section: section,
	}
}

func (handler *Handler) base() string {
	return (&url.URL{Path: handler.Settings.Site.BasePath}).EscapedPath()
}

func (handler *Handler) link(repository nip34.Repository) string {
	return handler.base() + repository.Path()
}

// render writes a whole page or an error, never half of one.
func (handler *Handler) render(w http.ResponseWriter, r *http.Request, status int, name string, content page) {
	var body bytes.Buffer
	if err := templates.ExecuteTemplate(&body, name, content); err != nil {
		handler.fail(w, r, err)
		return
	}
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(body.Len()))
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-DNS-Prefetch-Control", "off")
	header.Set("Cache-Control", "no-cache")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // fails only if the client has gone
}

// servePage builds a page in its turn, and writes it afterwards so that a slow reader holds up nobody.
func servePage[P page](handler *Handler, w http.ResponseWriter, r *http.Request, name string, build func(now time.Time) (P, error)) {
	var content P
	err := handler.turns.take(r.Context(), func() (err error) {
		content, err = build(handler.Clock.Now())
		return err
	})
	if err != nil {
		handler.fail(w, r, err)
		return
	}
	handler.render(w, r, http.StatusOK, name, content)
}

type refusalPage struct {
	frame
	Reason string
}

// refuse answers a browser with a page, and git with the plain text that it prints.
func (handler *Handler) refuse(w http.ResponseWriter, r *http.Request, status int, reason string) {
	w.Header().Set("Vary", "Accept")
	if !strings.Contains(r.Header.Get("Accept"), "text/html") {
		http.Error(w, reason, status)
		return
	}
	reason = strings.ToUpper(reason[:1]) + reason[1:]
	handler.render(w, r, status, "refusal.html", refusalPage{frame: handler.frame(http.StatusText(status), ""), Reason: reason})
}
