package gitload

import (
	"bytes"
	"io"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"

	"graspd/boot/bench/process"
)

// startBackend serves the repositories in a folder by git http-backend, on loopback.
func startBackend(root string) (*httptest.Server, error) {
	git, err := process.GitPath()
	if err != nil {
		return nil, err
	}
	backend := &cgi.Handler{
		Path: git, Args: []string{"http-backend"}, Dir: root,
		// It takes pushes only from someone.
		Env: append(process.GitEnvironment(), "GIT_PROJECT_ROOT="+root, "GIT_HTTP_EXPORT_ALL=1", "REMOTE_USER=bench"),
	}
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A large push comes in chunks, and CGI must be told a length.
		if r.ContentLength < 0 {
			body, err := io.ReadAll(r.Body)
			if err != nil {
				http.Error(w, err.Error(), http.StatusBadRequest)
				return
			}
			r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil
		}
		backend.ServeHTTP(w, r)
	})), nil
}
