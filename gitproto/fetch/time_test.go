package fetch

import (
	"context"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages"
	"graspd/messages/limits"
)

// piped is a URL for a server that overPipes provides.
const piped = "http://127.0.0.1/project.git"

type pipeListener chan net.Conn

func (listener pipeListener) Accept() (net.Conn, error) {
	if connection, open := <-listener; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}
func (listener pipeListener) Close() error   { close(listener); return nil }
func (listener pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

// overPipes serves in memory, where a virtual clock can run, and returns a Dialer's Connect.
func overPipes(t *testing.T, handler http.HandlerFunc) func(context.Context, netip.AddrPort) (net.Conn, error) {
	listener := make(pipeListener, 2*limits.Fetches)
	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Hour}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return func(context.Context, netip.AddrPort) (net.Conn, error) {
		near, far := net.Pipe()
		listener <- far
		return near, nil
	}
}

func stall(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func TestSilenceAndTricklesTimeOutWithoutProgress(t *testing.T) {
	want := absent(1)[0]
	afterHeaders := func(w http.ResponseWriter, r *http.Request) {
		say(packet("NAK\n"))(w, r)
		stall(w, r)
	}
	trickle := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", advertisementType)
		for {
			say(packet(string(want.Object)+" refs/heads/main\n"))(w, r)
			select {
			case <-time.After(limits.FetchIdleTimeout / 2):
			case <-r.Context().Done():
				return
			}
		}
	}
	for _, test := range []struct {
		handler http.HandlerFunc
		lasts   time.Duration
		reports int
	}{
		{stall, limits.FetchIdleTimeout, 0},
		{oneRef(want.Object, "", afterHeaders), limits.FetchIdleTimeout, 1},
		{trickle, limits.FetchTimeout, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			f, began := newFixture(t), time.Now()
			f.dialer.Connect = overPipes(t, test.handler)
			f.expectFailure(f.fetch(piped, want), messages.FetchUnreachable, test.lasts.String())
			if time.Since(began) != test.lasts || len(f.reports) != test.reports {
				t.Errorf("%d reports in %s, want %d in %s", len(f.reports), time.Since(began), test.reports, test.lasts)
			}
		})
	}
}

func TestCancelInTheMiddleOfAPack(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	noise := make([]byte, 2*limits.MiB)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	tip := work.CommitFile("noise", noise)
	pack, sent := work.Pack("main"), make(chan struct{})
	// A pipe has no buffer, so by the end of this write git is reading.
	f.dialer.Connect = overPipes(t, oneRef(tip, "", func(w http.ResponseWriter, r *http.Request) {
		say(packet("NAK\n"), string(pack[:limits.MiB]))(w, r)
		close(sent)
		stall(w, r)
	}))
	results, cancel := f.start(piped, onMain(tip))
	<-sent
	cancel()
	f.expectFailure(<-results, messages.FetchAborted, "cancelled")
	if count := f.objects(); count != 0 {
		t.Errorf("kept %d objects", count)
	}
}

func TestNodeWideCapAndClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		var requests atomic.Int64
		f.dialer.Connect = overPipes(t, func(w http.ResponseWriter, r *http.Request) {
			requests.Add(1)
			stall(w, r)
		})
		var results []<-chan messages.FetchResult
		var cancels []func()
		for range limits.Fetches + 3 {
			result, cancel := f.start(piped, absent(1)...)
			results, cancels = append(results, result), append(cancels, cancel)
			synctest.Wait()
		}
		// Cancelling one that waits frees no slot. Cancelling one under way does.
		for freed, number := range []int{limits.Fetches, 0} {
			cancels[number]()
			synctest.Wait()
			if len(results[number]) != 1 || requests.Load() != int64(limits.Fetches+freed) {
				t.Errorf("cancelling fetch %d: %d results and %d requests", number, len(results[number]), requests.Load())
			}
		}
		f.Close()
		for _, result := range results {
			if len(result) == 0 {
				t.Fatal("Close did not wait")
			}
			f.expectFailure(<-result, messages.FetchAborted, "cancelled")
		}
		f.expectFailure(f.fetch(piped, absent(1)...), messages.FetchAborted, "cancelled")
	})
}

func TestPace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var reports []int64
		pace := &pace{progress: func() { reports = append(reports, time.Since(began).Milliseconds()) }}
		// second plays ten packets of one kind and size through a pack reader.
		second := func(band string, bytes int) {
			for range 10 {
				time.Sleep(100 * time.Millisecond)
				reader, writer := io.Pipe()
				go func() {
					_, _ = io.WriteString(writer, packet(band+string(make([]byte, bytes)))+"0000")
				}()
				_, err := io.Copy(io.Discard, &pack{answer: newPackets(reader, nil), sideband: true, pace: pace, arrived: make(chan struct{})})
				must(t, err)
			}
		}
		pace.answered()
		second("\x01", 60*limits.KiB)
		second("\x02", 60*limits.KiB)
		second("\x01", 100)
		pace.answered()

		arrived, dealtWith := make(chan struct{}), make(chan struct{})
		time.AfterFunc(7*time.Second, func() { close(arrived) })
		time.AfterFunc(9500*time.Millisecond, func() { close(dealtWith) })
		pace.indexing(arrived, dealtWith)
		if want := []int64{0, 500, 1000, 11_000, 12_000}; !slices.Equal(reports, want) {
			t.Errorf("reported at %v ms, want %v", reports, want)
		}
	})
}
