package fetch

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// source is a real git host that counts the packs it sends.
type source struct {
	*gittest.Host
	v2        bool
	packs     atomic.Int64
	packBytes atomic.Int64
}

// onEveryHost runs a test against each kind of real server, and holds its last fetch to the request bounds.
func onEveryHost(t *testing.T, test func(t *testing.T, f *fixture, host *source)) {
	for name, setting := range map[string]string{
		"v2": "", "v0": "", "v0 by tip": "uploadpack.allowTipSHA1InWant", "v0 by id": "uploadpack.allowReachableSHA1InWant",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host := &source{Host: gittest.NewHost(t, "127.0.0.1"), v2: name == "v2"}
			if !host.v2 {
				host.ForceV0()
			}
			if setting != "" {
				host.Configure(setting, "true")
			}
			host.Intercept(host.countPacks)
			test(t, newFixture(t), host)
		})
	}
}

func (host *source) countPacks(w http.ResponseWriter, r *http.Request) bool {
	answer := httptest.NewRecorder()
	host.ServeHTTP(answer, r)
	if bytes.Contains(answer.Body.Bytes(), []byte("\x01PACK")) {
		host.packs.Add(1)
		host.packBytes.Store(int64(answer.Body.Len()))
	}
	maps.Copy(w.Header(), answer.Header())
	w.WriteHeader(answer.Code)
	_, _ = answer.Body.WriteTo(w)
	return true
}

// expectCost checks the host's only fetch. Protocol v2 may spend one more request, on ls-refs.
func (host *source) expectCost(t *testing.T, mostRequests int, packs int64) {
	t.Helper()
	if host.v2 {
		mostRequests++
	}
	if len(host.Attempts()) != 1 || len(host.Requests()) > mostRequests || host.packs.Load() != packs {
		t.Errorf("%d attempts, %d requests and %d packs; want 1, at most %d and %d",
			len(host.Attempts()), len(host.Requests()), host.packs.Load(), mostRequests, packs)
	}
}

func TestWholeHistoryThenAThinUpdate(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.Generate(t, 500)
		var large []byte
		for _, want := range absent(20_000) {
			large = append(large, want.Object+"\n"...)
		}
		work.CommitFile("large", large)
		url, refs := host.Store("project", work), work.Refs()
		f.expectFound(f.fetch(url, wantsOf(refs)...), refs.Objects()...)
		host.expectCost(t, 2, 1)
		must(t, f.repositories.SetRefs(f.into, refs))
		gittest.Fsck(t, f.dir())

		tip := work.CommitFile("large", append(large, "one more line\n"...))
		f.expectFound(f.fetch(host.Store("project", work), onMain(tip)), tip)
		if size := host.packBytes.Load(); size > 2000 {
			t.Errorf("a one-line change took %d bytes", size)
		}
	})
}

func TestObjectsThatNoRefShowsYetAreNotSentAgain(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		base := work.Commit()
		work.Branch("side")
		side := work.Commit()
		url := host.Store("project", work)
		f.expectFound(f.fetch(url, onMain(base)), base)
		f.expectFound(f.fetch(url, messages.Want{Object: side, Ref: "refs/heads/side"}), side)
		if count := f.objects(); count != 6 {
			t.Errorf("%d objects for two commits", count)
		}
	})
}

func TestGivesWhatItHasAmongManyAbsentWants(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		tip := work.Commit()
		work.Branch("side")
		older, old := work.Commit(), work.Commit()
		work.Commit()
		// The last two are in the history of a branch other than the one they were signed under.
		wants := slices.Concat(absent(200), []messages.Want{onMain(tip), onMain(old), onMain(older)})
		f.expectFound(f.fetch(host.Store("project", work), wants...), tip, old, older)
		if requests := len(host.Requests()); requests > 6 {
			t.Errorf("%d requests", requests)
		}
	})
}

func TestCommitThatIsNoLongerATip(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		signed := work.Commit()
		work.Commit()
		work.Branch("unrelated")
		unrelated := work.Commit()
		f.expectFound(f.fetch(host.Store("project", work), onMain(signed)), signed)
		host.expectCost(t, 4, 1)
		if _, err := gittest.Try(f.dir(), "cat-file", "-e", string(unrelated)); err == nil {
			t.Error("fetched a branch that had nothing to do with it")
		}
	})
}

func TestCommitThatOnlyATagNames(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		commit := work.Commit()
		work.Tag("v1")
		f.expectFound(f.fetch(host.Store("project", work, "v1"), onMain(commit)), commit)
		host.expectCost(t, 2, 1)
	})
}

func TestSourceThatIsBehindSendsNoPack(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		work.Commit()
		url := host.Store("project", work)
		f.expectFound(f.fetch(url, onMain(work.Commit())))
		host.expectCost(t, 3, 0)
	})
}

func TestSourceWithNothingNewIsNotSearched(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		tip := work.Commit()
		f.expectFound(f.fetch(gittest.NewHost(t, "127.0.0.1").Store("project", work), onMain(tip)), tip)
		f.expectFound(f.fetch(host.Store("project", work), absent(1)...))
		host.expectCost(t, 2, 0)
	})
}

func TestEmptySource(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		gittest.Git(t, t.TempDir(), "init", "--bare", host.Dir("project"))
		f.expectFound(f.fetch(host.URL("project"), absent(100)...))
		host.expectCost(t, limits.FetchRequests-1, 0)
	})
}

func TestShallowSourceHelpsOnlyIfTheHistoryIsThenComplete(t *testing.T) {
	onEveryHost(t, func(t *testing.T, f *fixture, host *source) {
		work := gittest.New(t)
		base, tip := work.Commit(), work.Commit()
		work.Git("clone", "--bare", "--depth=1", "file://"+work.Dir, host.Dir("shallow"))
		f.expectFailure(f.fetch(host.URL("shallow"), onMain(tip)), messages.FetchBadData, "shallow")
		if count := f.objects(); count != 0 {
			t.Errorf("kept %d objects", count)
		}
		f.expectFound(f.fetch(host.Store("behind", work, "main~:refs/heads/main"), onMain(base)), base)
		f.expectFound(f.fetch(host.URL("shallow"), onMain(tip)), tip)
	})
}

func TestWantsThatNeedNoRequest(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	url := host.Store("project", work)
	f.expectFound(f.fetch(url, onMain(tip)), tip)
	f.expectFound(f.fetch(url, onMain(tip), onMain(nip34.ObjectID(strings.Repeat("a", 64)))), tip)
	if attempts := len(host.Attempts()); attempts != 1 {
		t.Errorf("%d attempts", attempts)
	}
}

func TestRefThatMovesDuringTheFetchCostsOnlyItsOwnWant(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	work.Branch("doomed")
	work.Commit()
	host.ForceV0()
	host.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPost {
			_, _ = gittest.Try(host.Dir("project"), "update-ref", "-d", "refs/heads/doomed")
		}
		return false
	})
	f.expectFound(f.fetch(host.Store("project", work), wantsOf(work.Refs())...), tip)
}

// These servers speak v2 but give out only their tips, and acknowledge nothing.
func TestServersThatRefuseIDsInTheirOwnWays(t *testing.T) {
	work := gittest.New(t)
	signed, tip := work.Commit(), work.Commit()
	for name, refuse := range map[string]func(w http.ResponseWriter, id string){
		"as git":     func(w http.ResponseWriter, id string) { say(packet("ERR upload-pack: not our ref "+id))(w, nil) },
		"as JGit":    func(w http.ResponseWriter, id string) { say(packet("ERR want "+id+" not valid"))(w, nil) },
		"vaguely":    func(w http.ResponseWriter, _ string) { say(packet("ERR no"))(w, nil) },
		"in silence": func(http.ResponseWriter, string) {},
		"with a 400": func(w http.ResponseWriter, _ string) { w.WriteHeader(http.StatusBadRequest) },
		"with a 500": func(w http.ResponseWriter, _ string) { w.WriteHeader(http.StatusInternalServerError) },
	} {
		t.Run(name, func(t *testing.T) {
			f, host := newFixture(t), gittest.NewHost(t, "127.0.0.1")
			host.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
				body, _ := io.ReadAll(r.Body)
				r.Body = io.NopCloser(bytes.NewReader(body))
				for _, want := range regexp.MustCompile(`want (\w{40})`).FindAllStringSubmatch(string(body), -1) {
					w.Header().Set("Content-Type", resultType)
					if want[1] != string(tip) {
						refuse(w, want[1])
						return true
					}
					if !bytes.Contains(body, []byte(packet("done\n"))) {
						say(packet("acknowledgments\n"), packet("NAK\n"), "0000")(w, r)
						return true
					}
				}
				return false
			})
			f.expectFound(f.fetch(host.Store("project", work), append(absent(50), onMain(signed))...), signed)
			if requests := len(host.Requests()); requests > limits.FetchRequests {
				t.Errorf("%d requests", requests)
			}
		})
	}
}
