package web

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors"
	"graspd/boot/report"
	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

const now = 1_800_000_000

// rig is a Handler on a real store, and stands in for everything else.
type rig struct {
	testing.TB
	handler *Handler
	store   *storage.Store
	owner   wire.Secret
	stamp   wire.Timestamp

	refs         nip34.Refs
	aligned      []nip34.Repository
	alignFailure error
	log          []bare.LogEntry
	files        map[string]string
	readFailure  error
	readmeReads  int
	status       report.Status
	hunt         report.Hunt
}

func newRig(t testing.TB, siteText string) *rig {
	site, err := nip34.ParseSite(siteText)
	if err != nil {
		t.Fatal(err)
	}
	rig := &rig{TB: t, store: storage.InMemory()}
	t.Cleanup(func() { _ = rig.store.Close() })
	if rig.owner, err = wire.NewSecret(); err != nil {
		t.Fatal(err)
	}
	rig.handler = &Handler{
		Settings: actors.DefaultSettings(site), Key: wire.PubKey{0xab}, Version: "1.2.3",
		Clock: rig, Events: rig.store, Repositories: rig, Contents: rig, Reporter: rig, Git: rig, Log: slog.New(slog.DiscardHandler),
		Relay: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, "the relay is full", http.StatusTooManyRequests)
		}),
	}
	return rig
}

func (*rig) Now() time.Time { return time.Unix(now, 0) }

func (*rig) After(time.Duration, func()) func() { panic("pages set no timers") }

func (rig *rig) Align(_ context.Context, repository nip34.Repository) error {
	rig.aligned = append(rig.aligned, repository)
	return rig.alignFailure
}

func (rig *rig) RefsAmong(_ nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	return rig.refs.Among(pulls), true, nil
}

func (rig *rig) Log(nip34.Repository, nip34.ObjectID, int) ([]bare.LogEntry, error) {
	return rig.log, rig.readFailure
}

func (rig *rig) Readme(repository nip34.Repository, commit nip34.ObjectID) (bare.File, error) {
	rig.readmeReads++
	return rig.File(repository, commit, "README.md")
}

func (rig *rig) File(_ nip34.Repository, _ nip34.ObjectID, path string) (bare.File, error) {
	content, exists := rig.files[path]
	if !exists && rig.readFailure == nil {
		return bare.File{}, bare.ErrNoFile
	}
	return bare.File{Path: path, Content: []byte(content)}, rig.readFailure
}

func (rig *rig) Status(context.Context) (report.Status, error) { return rig.status, nil }

func (rig *rig) Hunt(context.Context, nip34.Repository) (report.Hunt, error) { return rig.hunt, nil }

func (*rig) Serve(w http.ResponseWriter, _ *http.Request, repository nip34.Repository, rest string) {
	_, _ = fmt.Fprintf(w, "git %q %s", repository.Identifier, rest)
}

func (rig *rig) put(record stored.Record, identifier string, tags ...nostr.Tag) nip34.Repository {
	rig.Helper()
	rig.stamp++
	draft := wire.Draft{Kind: wire.KindAnnouncement, CreatedAt: rig.stamp, Tags: append(nostr.Tags{{"d", identifier}}, tags...)}
	var err error
	if record.Event, err = rig.owner.Sign(draft); err != nil {
		rig.Fatal(err)
	}
	if _, errs := rig.store.Update([]stored.Write{func(txn stored.Txn) error { return txn.Put(record) }}); errs[0] != nil {
		rig.Fatal(errs[0])
	}
	return nip34.Repository{Owner: rig.owner.Public(), Identifier: nip34.Identifier(identifier)}
}

// announcement is the oldest record of a repository.
func (rig *rig) announcement(repository nip34.Repository) stored.Record {
	rig.Helper()
	var versions []stored.Record
	err := rig.store.View(func(reader stored.Reader) (err error) {
		versions, err = reader.Versions(repository.Address())
		return err
	})
	if err != nil {
		rig.Fatal(err)
	}
	return versions[0]
}

var (
	served   = stored.Record{Status: stored.Served, Hosted: true}
	held     = stored.Record{Status: stored.Held, Hosted: true}
	shelved  = stored.Record{Status: stored.Shelved, Hosted: true}
	unhosted = stored.Record{Status: stored.Served}
)

type answer struct {
	testing.TB
	header http.Header
	body   string
}

// request wants a status, and the CORS headers whatever that is. Headers are names and values in turn.
func (rig *rig) request(status int, method, target string, headers ...string) answer {
	rig.Helper()
	request, recorder := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	rig.handler.ServeHTTP(recorder, request)
	header := recorder.Header()
	if recorder.Code != status {
		rig.Errorf("%s %s: got %d %.200q, want %d", method, target, recorder.Code, recorder.Body, status)
	}
	if header.Get("Access-Control-Allow-Origin") != "*" || header.Get("Access-Control-Allow-Methods") != "GET, POST, OPTIONS" {
		rig.Errorf("%s %s: CORS headers are %v", method, target, header)
	}
	answer{TB: rig.TB, body: header.Get("Access-Control-Allow-Headers")}.has("Content-Type", "Git-Protocol", "Authorization")
	return answer{TB: rig.TB, header: header, body: recorder.Body.String()}
}

func (rig *rig) get(target string) answer {
	rig.Helper()
	return rig.request(http.StatusOK, http.MethodGet, target)
}

// has wants the texts in the body, in this order.
func (answer answer) has(texts ...string) answer {
	answer.Helper()
	rest := answer.body
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			answer.Fatalf("%q is missing or out of order in %s", text, answer.body)
		}
	}
	return answer
}

func (answer answer) lacks(texts ...string) {
	answer.Helper()
	for _, text := range texts {
		if strings.Contains(answer.body, text) {
			answer.Errorf("%q is in %s", text, answer.body)
		}
	}
}
