package fetch

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

const mainBranch = nip34.RefName("refs/heads/main")

// fixture is a client with one empty repository to fill.
type fixture struct {
	*Client
	t    *testing.T
	into nip34.Repository
	// reports are the times of progress, to be read once a fetch is done.
	reports []time.Time
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	runner, err := git.Find(t.Context())
	must(t, err)
	log := slog.New(slog.DiscardHandler)
	repositories, err := bare.Open(t.TempDir(), runner, log)
	must(t, err)
	into := nip34.Repository{Identifier: "project"}
	must(t, repositories.Create(into))
	client := New(repositories, &outbound.Dialer{AllowNonGlobal: true}, limits.DefaultPushBytes, log)
	t.Cleanup(client.Close)
	return &fixture{Client: client, t: t, into: into}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f *fixture) start(url string, wants ...messages.Want) (<-chan messages.FetchResult, func()) {
	results := make(chan messages.FetchResult, 1)
	cancel := f.Start(messages.Fetch{Source: nip34.SourceURL(url), Into: f.into, Wants: wants},
		func() { f.reports = append(f.reports, time.Now()) },
		func(result messages.FetchResult) {
			results <- result
			close(results)
		})
	return results, cancel
}

func (f *fixture) fetch(url string, wants ...messages.Want) messages.FetchResult {
	results, _ := f.start(url, wants...)
	return <-results
}

// expectFound checks that a fetch went well, and that the repository bears it out.
func (f *fixture) expectFound(result messages.FetchResult, ids ...nip34.ObjectID) {
	f.t.Helper()
	if result.Failure != "" || !slices.Equal(slices.Sorted(slices.Values(result.Found)), slices.Sorted(slices.Values(ids))) {
		f.t.Fatalf("got %+v, want %v", result, ids)
	}
	for _, id := range ids {
		gittest.Git(f.t, f.dir(), "rev-list", "--objects", "--quiet", string(id))
	}
}

func (f *fixture) expectFailure(result messages.FetchResult, kind messages.FetchFailure, detail string) {
	f.t.Helper()
	if result.Failure != kind || !strings.Contains(result.Detail, detail) || len(result.Found) > 0 {
		f.t.Errorf("got %+v, want %s with %q", result, kind, detail)
	}
}

func (f *fixture) dir() string {
	dir, err := f.repositories.Locate(f.into)
	must(f.t, err)
	return dir
}

// objects counts what the repository holds, duplicates too.
func (f *fixture) objects() (count int) {
	_, rest, _ := strings.Cut(gittest.Git(f.t, f.dir(), "count-objects", "-v"), "in-pack: ")
	_, err := fmt.Sscan(rest, &count)
	must(f.t, err)
	return count
}

func onMain(id nip34.ObjectID) messages.Want { return messages.Want{Object: id, Ref: mainBranch} }

func wantsOf(refs nip34.Refs) (wants []messages.Want) {
	for _, name := range refs.Names() {
		wants = append(wants, messages.Want{Object: refs.Tips[name], Ref: name})
	}
	return wants
}

// absent returns wants that no server has.
func absent(count int) (wants []messages.Want) {
	for number := range count {
		wants = append(wants, onMain(nip34.ObjectID(fmt.Sprintf("%040x", number+1))))
	}
	return wants
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/project.git"
}

func packet(payload string) string { return fmt.Sprintf("%04x%s", len(payload)+4, payload) }

// oneRef is a v0 server that advertises a tip and leaves the rest to uploadPack.
func oneRef(tip nip34.ObjectID, capabilities string, uploadPack http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			w.Header().Set("Content-Type", resultType)
			uploadPack(w, r)
			return
		}
		w.Header().Set("Content-Type", advertisementType)
		say(packet("# service=git-upload-pack\n"), "0000", packet(string(tip)+" refs/heads/main\x00"+capabilities+"\n"), "0000")(w, r)
	}
}

func say(parts ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte(strings.Join(parts, "")))
		_ = http.NewResponseController(w).Flush()
	}
}
