package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
	"strconv"

	"graspd/messages/limits"
)

var (
	//go:embed templates/*.html
	templateFiles embed.FS
	//go:embed templates/style.css
	style string

	templates = template.Must(template.ParseFS(templateFiles, "templates/*.html"))

	// contentPolicy lets a page use its own style sheet, and nothing else.
	styleHash     = sha256.Sum256([]byte(style))
	contentPolicy = fmt.Sprintf(
		"default-src 'none'; style-src 'sha256-%s'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
		base64.StdEncoding.EncodeToString(styleHash[:]))
)

// frame is what every page has around its content.
type frame struct {
	Title    string
	SiteName string
	SiteURL  string
	Version  string
	Style    template.CSS
}

// page is a struct that embeds a frame.
type page interface{ framed() }

func (frame) framed() {}

func (handler *Handler) frame(title string) frame {
	return frame{
		Title: shorten(title), SiteName: handler.name(), SiteURL: handler.Settings.Site.URL(),
		Version: handler.Version, Style: template.CSS(style),
	}
}

// render writes a whole page or an error, never half of one.
func (handler *Handler) render(w http.ResponseWriter, r *http.Request, name string, content page) {
	var body bytes.Buffer
	if err := templates.ExecuteTemplate(&body, name, content); err != nil {
		handler.fail(w, r, err)
		return
	}
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(body.Len()))
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Cache-Control", "no-cache")
	_, _ = body.WriteTo(w) // fails only if the client has gone
}

func shorten(text string) string {
	chars := 0
	for offset := range text {
		if chars++; chars > limits.PageTextChars {
			return text[:offset] + "…"
		}
	}
	return text
}
