package web

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestReadmeIsRenderedOnceForACommitUnlessReadingFails(t *testing.T) {
	rig := newRig(t, "git.example")
	path := rig.put(served, "project").Path()
	rig.get(path).has("no branches")
	rig.refs.Tips = map[nip34.RefName]nip34.ObjectID{"refs/heads/other": commit}
	rig.readFailure = errors.New("/srv/secret: disk on fire")
	rig.get(path).has("git clone", "could not be read").lacks("/srv")
	rig.readFailure, rig.files = nil, map[string]string{"README.md": "first"}
	rig.get(path).has("<p>first")
	if rig.get(path).has("<p>first"); rig.readmeReads != 2 {
		t.Fatalf("read %d times", rig.readmeReads)
	}
	for content, want := range map[string]string{"": "is empty", "\x00": "not a text file", strings.Repeat("a", limits.MiB): "only the start"} {
		rig.files["README.md"] = content
		rig.refs.Tips["refs/heads/other"] += "0"
		rig.get(path).has(want)
	}
	rig.refs.Tips["refs/heads/other"] += "0"
	rig.readFailure = bare.ErrOverBudget
	rig.get(path).has("too large to show")
}

func TestFilesAreInert(t *testing.T) {
	rig := newRig(t, "git.example")
	raw := rig.put(served, "project").Path() + "/raw/"
	rig.refs.Tips = map[nip34.RefName]nip34.ObjectID{"refs/heads/main": commit}
	rig.files = map[string]string{
		"a b/c.html": "<html><script>", "a.png": "\x89PNG\r\n\x1a\n\x00", "a.SVG": "<svg>", "a.pdf": "%PDF-\x00",
		"big": strings.Repeat("a", limits.PageFileBytes+1),
	}
	for path, want := range map[string]string{
		"a%20b/c.html": "text/plain; charset=utf-8", "a.png": "image/png", "a.SVG": "image/svg+xml", "a.pdf": "application/octet-stream",
	} {
		header := rig.get(raw + path).header
		if header.Get("Content-Type") != want || !strings.HasSuffix(header.Get("Content-Security-Policy"), "sandbox") {
			t.Errorf("%s has the headers %v", path, header)
		}
		rig.request(http.StatusNotModified, "GET", raw+path, "If-None-Match", header.Get("ETag"))
	}
	rig.request(http.StatusForbidden, "GET", raw+"big").has("clone")
	rig.request(http.StatusNotFound, "GET", raw+"absent")
	rig.request(http.StatusNotFound, "GET", rig.put(held, "awaited").Path()+"/raw/a.png")
}
