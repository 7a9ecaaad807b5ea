package gitload

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/load"
	"graspd/boot/bench/score"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// forgetful answers a request rightly the first time, when a real git is asking, and then as the lie has it.
func forgetful(honest http.Handler, lie func([]byte) []byte) http.Handler {
	var seen sync.Map
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		recorded := httptest.NewRecorder()
		honest.ServeHTTP(recorded, r)
		answer := recorded.Body.Bytes()
		if _, again := seen.LoadOrStore(r.URL.String()+r.Header.Get("Git-Protocol")+string(body), true); again {
			answer = lie(answer)
		}
		maps.Copy(w.Header(), recorded.Header())
		w.Write(answer)
	})
}

func TestReadsFailOnAWrongAnswer(t *testing.T) {
	root := t.TempDir()
	project, err := generateProject(t.Context(), filepath.Join(root, "a.git"), forge.New(1, 0).History(3))
	check(t, err)
	backend, err := startBackend(root)
	check(t, err)
	t.Cleanup(backend.Close)
	replace := func(old, replacement string) func([]byte) []byte {
		return func(answer []byte) []byte { return bytes.Replace(answer, []byte(old), []byte(replacement), 1) }
	}

	for _, trial := range []struct {
		name      string
		run       func(*Suite, context.Context) error
		lie       func([]byte) []byte
		complaint string
	}{
		{"the truth", (*Suite).Clone, bytes.Clone, ""},
		{"a stale ref", (*Suite).List, replace(project.refs["refs/heads/topic-0"], project.refs["refs/heads/main"]), "refs/heads/topic-0 should be at"},
		{"a missing ref", (*Suite).Fetch, replace("refs/tags/v0.0\n", "refs/else/v0.0\n"), "refs/tags/v0.0 should be at"},
		{"a cut answer", (*Suite).List, func(answer []byte) []byte { return answer[:len(answer)-10] }, "the answer is broken"},
		{"a corrupt pack", (*Suite).Clone, replace("PACK", "PICK"), "corrupt"},
	} {
		t.Run(trial.name, func(t *testing.T) {
			host := httptest.NewServer(forgetful(backend.Config.Handler, trial.lie))
			defer host.Close()
			repository, err := load.NewServer("fake", host.URL+"/a.git", 0)
			check(t, err)
			suite, err := NewReadingSuite(t.Context(), &score.Report{Scale: 0.001, Rounds: 1}, t.TempDir(), repository)
			check(t, err)
			defer suite.Close()
			if err := trial.run(suite, t.Context()); (err == nil) != (trial.complaint == "") || err != nil && !strings.Contains(err.Error(), trial.complaint) {
				t.Errorf("got %v, want %q", err, trial.complaint)
			}
		})
	}

	_, another := forge.Sapling()
	if err := project.checkPack(another); err == nil || !strings.Contains(err.Error(), "and has 3") {
		t.Errorf("another repository's pack: got %v", err)
	}
	if err := (&Suite{root: t.TempDir(), project: project}).unpack(t.Context(), another); err == nil {
		t.Error("another repository's pack holds the project's history")
	}
}
