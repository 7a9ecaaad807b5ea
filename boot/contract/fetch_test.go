package contract

import (
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/fetch"
	"graspd/gitproto/gittest"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

// situation is one fetch, in a scenario's words.
type situation struct {
	// stock is a commit, "nothing" for an empty repository, or "" for none at all.
	mood, stock string
	// here is the commit that the node has already, if any.
	here, wants string

	found      string
	failure    messages.FetchFailure
	retryAfter time.Duration
}

// Stalled servers, and slow ones that time out, are missing: a real fetch would have to wait for them.
var situations = []situation{
	{mood: "up", stock: "c3", wants: "c3", found: "c3"},
	{mood: "up", stock: "c3", wants: "c1 c3", found: "c1 c3"},
	{mood: "up", stock: "c3", wants: "c2", found: "c2"},
	{mood: "up", stock: "c3", here: "c1", wants: "c3", found: "c3"},
	{mood: "up", stock: "c3", wants: "lone c2 side", found: "c2"},
	{mood: "up", stock: "c2", wants: "c3"},
	{mood: "up", stock: "nothing", wants: "c1"},
	{mood: "up", wants: "c1", failure: messages.FetchRefused},
	{mood: "slow 1s", stock: "c3", wants: "c3 lone", found: "c3"},
	{mood: "streaming 10s", stock: "c3", wants: "c3 lone", found: "c3"},
	{mood: "down", stock: "c3", wants: "c3", failure: messages.FetchUnreachable},
	{mood: "down", wants: "c3", failure: messages.FetchUnreachable},
	{mood: "throttling 90s", stock: "c3", wants: "c3", failure: messages.FetchThrottled, retryAfter: 90 * time.Second},
	{mood: "throttling 0s", wants: "c3", failure: messages.FetchThrottled, retryAfter: time.Second},
	{mood: "throttling 1000h", stock: "c3", wants: "c3", failure: messages.FetchThrottled, retryAfter: limits.RetryAfter},
	{mood: "garbled", stock: "c3", wants: "c3", failure: messages.FetchBadData},
	{mood: "garbled", stock: "c3", wants: "lone"},
	{mood: "garbled", wants: "c3", failure: messages.FetchRefused},
	{mood: "lying", stock: "c3", wants: "c3", failure: messages.FetchBadData},
	{mood: "lying", stock: "c3", wants: "c1 c3", failure: messages.FetchBadData},
	{mood: "lying", stock: "c3", wants: "c1", found: "c1"},
	{mood: "lying", stock: "c3", here: "c2", wants: "c3", found: "c3"},
	{mood: "lying", stock: "c3", wants: "lone"},
}

func TestFetch(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	onDisk := map[string]nip34.ObjectID{"c1": p.c1, "c2": p.c2, "c3": p.c3, "side": p.side, "lone": p.lone}
	for _, s := range situations {
		t.Run(fmt.Sprintf("%s with %q asked for %s", s.mood, s.stock, s.wants), func(t *testing.T) {
			request, simulated := s.simulate(t)
			s.check(t, "model", simulated, history.ObjectID)

			// The real client is asked just what the actors asked of the model.
			request.Source, request.Wants = s.serve(t, p, onDisk[s.stock]), slices.Clone(request.Wants)
			for i, want := range request.Wants {
				request.Wants[i].Object = onDisk[history.ObjectName(want.Object)]
			}
			s.check(t, "real", fetchForReal(t, p, onDisk[s.here], request), func(name string) nip34.ObjectID { return onDisk[name] })
		})
	}
}

// check leaves out the detail, which is for people, and the order of what was found.
func (s situation) check(t *testing.T, side string, got messages.FetchResult, id func(name string) nip34.ObjectID) {
	t.Helper()
	var found ids
	for name := range strings.FieldsSeq(s.found) {
		found = append(found, id(name))
	}
	if !slices.Equal(slices.Sorted(slices.Values(got.Found)), sorted(found...)) || got.Failure != s.failure || got.RetryAfter != s.retryAfter {
		t.Errorf("%s: got %+v, want %v, failure %q, retry after %s", side, got, found, s.failure, s.retryAfter)
	}
}

// simulate returns the first fetch of a story that leads up to the situation.
func (s situation) simulate(t *testing.T) (messages.Fetch, messages.FetchResult) {
	t.Helper()
	text := "people alice\nservers mirror\nhistory c1 c2 c3\nhistory c1 side\nhistory lone\nalice announces tool on mirror\nmirror is " + s.mood
	if s.stock != "" {
		text += "\nmirror has tool " + s.stock
	}
	if s.here != "" {
		text += fmt.Sprintf("\nalice signs tool main=%s\nalice pushes tool main=%[1]s", s.here)
	}
	text += "\nalice signs tool"
	for i, name := range strings.Fields(s.wants) {
		text += fmt.Sprintf(" branch%d=%s", i, name)
	}
	story, err := scenario.Parse(text + " synced\n15s wait")
	must(t, err)
	for _, entry := range sim.Play(story, sim.Options{}).Entries {
		if ended, isEnd := entry.Fact.(history.FetchEnded); isEnd {
			return ended.Fetch, ended.Result
		}
	}
	t.Fatal("the simulated node fetched nothing")
	return messages.Fetch{}, messages.FetchResult{}
}

func fetchForReal(t *testing.T, p *project, here nip34.ObjectID, request messages.Fetch) messages.FetchResult {
	t.Helper()
	d := newRealDisk(t, p)
	must(t, d.Create(request.Into))
	if here != "" {
		tried := trial{t, p, d}
		tried.give(request.Into, here)
		tried.show(request.Into, tips{nip34.DefaultHead: here})
	}
	client := fetch.New(d.Store, &outbound.Dialer{AllowNonGlobal: true}, limits.MiB, slog.New(slog.DiscardHandler))
	defer client.Close()
	results := make(chan messages.FetchResult, 1)
	client.Start(request, func() {}, func(result messages.FetchResult) { results <- result })
	return <-results
}

// serve starts a real git server in the situation's mood.
func (s situation) serve(t *testing.T, p *project, stock nip34.ObjectID) nip34.SourceURL {
	t.Helper()
	host := gittest.NewHost(t, "127.0.0.1")
	if stock != "" {
		host.Store("tool", p.work, string(stock)+":refs/heads/main")
	} else if s.stock == "nothing" {
		gittest.Git(t, t.TempDir(), "init", "--quiet", "--bare", host.Dir("tool"))
	}
	mood, argument, _ := strings.Cut(s.mood, " ")
	if mood == "lying" {
		// Git leaves out the parents of the commits that this file lists.
		cut := gittest.Git(t, host.Dir("tool"), "rev-list", "--all") + "\n"
		must(t, os.WriteFile(filepath.Join(host.Dir("tool"), "shallow"), []byte(cut), 0o600))
	}
	host.Intercept(func(w http.ResponseWriter, r *http.Request) (answered bool) {
		switch mood {
		case "down":
			panic(http.ErrAbortHandler)
		case "throttling":
			pause, _ := time.ParseDuration(argument) // the scenario's parser has read it
			w.Header().Set("Retry-After", fmt.Sprintf("%.0f", pause.Seconds()))
			w.WriteHeader(http.StatusTooManyRequests)
		case "garbled":
			garble(w, r, host)
		default:
			// A server that takes its time says the same as any other.
			return false
		}
		return true
	})
	return nip34.SourceURL(host.URL("tool"))
}

func garble(w http.ResponseWriter, r *http.Request, honest http.Handler) {
	const intoFirstObject = 24
	answer := httptest.NewRecorder()
	honest.ServeHTTP(answer, r)
	body := answer.Body.Bytes()
	if at := bytes.Index(body, []byte("PACK")); at >= 0 {
		body[at+intoFirstObject] ^= 0xff
	}
	maps.Copy(w.Header(), answer.Header())
	w.WriteHeader(answer.Code)
	w.Write(body)
}
