package gitload

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"time"

	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
)

// exchange is one request that git has made of a repository.
type exchange struct {
	method, path string
	header       http.Header
	body         []byte
}

// record runs a real git through a proxy to a repository, and returns its requests.
// Replaying them costs the machine far less than running git again.
func record(ctx context.Context, url string, git func(proxyURL string) error) ([]exchange, error) {
	var mutex sync.Mutex
	var exchanges []exchange
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		made := exchange{method: r.Method, path: r.URL.RequestURI(), header: r.Header.Clone()}
		made.header.Del("Accept-Encoding")
		var answer bytes.Buffer
		var err error
		if made.body, err = io.ReadAll(r.Body); err == nil {
			err = made.send(ctx, url, &answer)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		mutex.Lock()
		exchanges = append(exchanges, made)
		mutex.Unlock()
		w.Header().Set("Content-Type", made.answerType())
		_, _ = answer.WriteTo(w) // git reports a short answer
	}))
	err := git(proxy.URL)
	proxy.Close()
	return exchanges, err
}

func (exchange exchange) answerType() string {
	if exchange.method == http.MethodGet {
		return "application/x-git-upload-pack-advertisement"
	}
	return "application/x-git-upload-pack-result"
}

// send makes the request of a server, on a connection that is kept alive.
func (exchange exchange) send(ctx context.Context, url string, answer *bytes.Buffer) error {
	request, err := http.NewRequestWithContext(ctx, exchange.method, url+exchange.path, bytes.NewReader(exchange.body))
	if err != nil {
		return err
	}
	request.Header = exchange.header
	response, err := load.HTTP.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if _, err = answer.ReadFrom(response.Body); err == nil && response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s %s: %s: %.200s", exchange.method, request.URL, response.Status, strings.TrimSpace(answer.String()))
	}
	return err
}

// uploadPack puts the request to git alone, and returns the CPU time that took.
func (exchange exchange) uploadPack(ctx context.Context, folder string, answer *bytes.Buffer) (time.Duration, error) {
	git := process.Git{Environment: []string{"GIT_PROTOCOL=" + exchange.header.Get("Git-Protocol")}, Stdin: exchange.body, Stdout: answer}
	if exchange.method == http.MethodGet {
		return git.Time(ctx, "upload-pack", "--stateless-rpc", "--advertise-refs", folder)
	}
	if exchange.header.Get("Content-Encoding") == "gzip" {
		plain, err := gzip.NewReader(bytes.NewReader(exchange.body))
		if err == nil {
			git.Stdin, err = io.ReadAll(plain)
		}
		if err != nil {
			return 0, err
		}
	}
	return git.Time(ctx, "upload-pack", "--stateless-rpc", folder)
}
