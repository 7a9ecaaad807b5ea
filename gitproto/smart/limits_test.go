package smart

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/messages/limits"
)

func TestARequestWaitsOnlySoLongForAPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := New(nil, nil, nil, unbounded(), slog.New(slog.DiscardHandler))
		expect := func(status int, wait time.Duration) {
			began, response := time.Now(), httptest.NewRecorder()
			server.Serve(response, httptest.NewRequest(http.MethodPost, "/", strings.NewReader("0000")), repository, "/git-receive-pack")
			if response.Code != status || time.Since(began) != wait {
				t.Errorf("with %d open: got %d after %s", len(server.open), response.Code, time.Since(began))
			}
		}
		for range limits.OpenGitRequests - 1 {
			server.open.take(t.Context(), time.Second)
		}
		expect(http.StatusOK, 0)
		server.open.take(t.Context(), time.Second)
		expect(http.StatusServiceUnavailable, limits.GitQueueTimeout)
		time.AfterFunc(limits.GitQueueTimeout-1, server.open.free)
		expect(http.StatusOK, limits.GitQueueTimeout-1)
	})
}

// piped takes its deadlines to a connection in memory, as net/http does to a socket.
type piped struct {
	*httptest.ResponseRecorder
	conn net.Conn
}

func (w piped) SetReadDeadline(at time.Time) error { return w.conn.SetReadDeadline(at) }

func TestAClientMayPauseButNotFallSilent(t *testing.T) {
	for pause, status := range map[time.Duration]int{limits.GitIdleTimeout - 1: http.StatusOK, time.Hour: http.StatusBadRequest} {
		synctest.Test(t, func(t *testing.T) {
			server := New(nil, nil, nil, unbounded(), slog.New(slog.DiscardHandler))
			near, far := net.Pipe()
			go func() {
				defer near.Close()
				for range 4 {
					time.Sleep(pause)
					_, _ = io.WriteString(near, "0")
				}
			}()
			began, response := time.Now(), piped{httptest.NewRecorder(), far}
			server.Serve(response, httptest.NewRequest(http.MethodPost, "/", far), repository, "/git-upload-pack")
			if response.Code != status || len(server.open) > 0 || (status != http.StatusOK && time.Since(began) != limits.GitIdleTimeout) {
				t.Errorf("pauses of %s: got %d after %s", pause, response.Code, time.Since(began))
			}
			must(t, far.Close())
			time.Sleep(4 * pause)
		})
	}
}

// endless is a body that costs nothing to read.
type endless struct{ readBytes int64 }

func (body *endless) Read(buffer []byte) (int, error) {
	body.readBytes += int64(len(buffer))
	return len(buffer), nil
}

func TestARefusedPushIsNotReadForEver(t *testing.T) {
	server, pack := New(nil, nil, nil, unbounded(), slog.New(slog.DiscardHandler)), &endless{}
	body := io.MultiReader(strings.NewReader(packet(noObject+" "+noObject+" illegal\x00report-status")), pack)
	server.Serve(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", body), repository, "/git-receive-pack")
	if pack.readBytes != limits.DiscardBytes {
		t.Errorf("read %d bytes", pack.readBytes)
	}
}
