package publish

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/keyfile"
	"graspd/boot/relayclient"
	"graspd/boot/server"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestMain(m *testing.M) {
	// Publishing runs git as the user, whose own configuration must not reach these tests.
	if os.Setenv("GIT_CONFIG_GLOBAL", os.DevNull) != nil || os.Setenv("no_proxy", "*") != nil {
		os.Exit(1)
	}
	m.Run()
}

func startNode(t *testing.T) nip34.Site {
	t.Helper()
	settings := config.Default()
	settings.DataDir, settings.BindAddress = t.TempDir(), "127.0.0.1:0"
	node, err := server.Start(t.Context(), settings, "test", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	return node.Site()
}

// startRelay starts a relay that serves nothing, has no git, and answers events as told. On nil it hangs up.
func startRelay(t *testing.T, answer func(*wire.Event) *wire.Verdict) nip34.Site {
	t.Helper()
	converse := func(conn net.Conn) {
		for data, err := wsutil.ReadClientText(conn); err == nil; data, err = wsutil.ReadClientText(conn) {
			switch request := wire.ParseRequest(data, limits.DefaultEventBytes).(type) {
			case wire.Subscribe:
				_ = wsutil.WriteServerText(conn, wire.EndOfStored{ID: request.ID}.AppendJSON(nil))
			case wire.Publish:
				verdict := answer(request.Event)
				if verdict == nil {
					return
				}
				_ = wsutil.WriteServerText(conn, wire.OK{EventID: request.Event.ID.String(), Verdict: *verdict}.AppendJSON(nil))
			}
		}
	}
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			http.NotFound(w, r)
		} else if conn, _, _, err := ws.UpgradeHTTP(r, w); err == nil {
			defer conn.Close()
			converse(conn)
		}
	}))
	t.Cleanup(relay.Close)
	return nip34.Site{Host: relay.Listener.Addr().String()}
}

// A user has a working copy with one commit, a key and a clock.
type user struct {
	*gittest.WorkingCopy
	t          *testing.T
	keyFile    string
	secret     wire.Secret
	repository nip34.Repository
	now        wire.Timestamp
}

func newUser(t *testing.T) *user {
	t.Helper()
	keyFile := filepath.Join(t.TempDir(), "key")
	secret, _, err := keyfile.LoadOrCreate(keyFile)
	if err != nil {
		t.Fatal(err)
	}
	work := gittest.New(t)
	work.Commit()
	return &user{work, t, keyFile, secret, nip34.Repository{Owner: secret.Public(), Identifier: "tool"}, wire.TimestampOf(time.Now())}
}

// try publishes with the clock this many seconds off, and returns standard output.
func (user *user) try(offset wire.Timestamp, sites ...nip34.Site) (string, error) {
	var out strings.Builder
	err := Run(user.t.Context(), Options{
		Dir: user.Dir, Nodes: sites, Identifier: user.repository.Identifier, KeyFile: user.keyFile, Clock: user.now + offset,
	}, &out, io.Discard)
	return out.String(), err
}

func (user *user) publish(offset wire.Timestamp, sites ...nip34.Site) {
	user.t.Helper()
	if _, err := user.try(offset, sites...); err != nil {
		user.t.Fatal(err)
	}
	user.expectRefs(sites...)
}

func (user *user) expectFailure(want string, offset wire.Timestamp, sites ...nip34.Site) {
	user.t.Helper()
	if _, err := user.try(offset, sites...); err == nil || !strings.Contains(err.Error(), want) {
		user.t.Fatalf("got %v, want %s", err, want)
	}
}

func (user *user) expectRefs(sites ...nip34.Site) {
	user.t.Helper()
	for _, site := range sites {
		if got, want := gittest.LsRemote(user.t, site.CloneURL(user.repository)), user.Refs(); !got.Equal(want) {
			user.t.Fatalf("%s shows %v, want %v", site.Host, got, want)
		}
	}
}

func (user *user) expectStamp(site nip34.Site, offset wire.Timestamp) {
	user.t.Helper()
	if got := user.served(site, wire.KindState).CreatedAt - user.now; got != offset {
		user.t.Fatalf("the state is dated now%+d, want now%+d", got, offset)
	}
}

func (user *user) connect(site nip34.Site) (context.Context, *relayclient.Client) {
	user.t.Helper()
	ctx, cancel := context.WithTimeout(user.t.Context(), time.Minute)
	user.t.Cleanup(cancel)
	client, err := relayclient.Dial(ctx, site.RelayURL())
	if err != nil {
		user.t.Fatal(err)
	}
	return ctx, client
}

func (user *user) served(site nip34.Site, kind wire.Kind) *wire.Event {
	user.t.Helper()
	ctx, client := user.connect(site)
	defer client.Close()
	events, err := client.Query(ctx, wire.Filter{Kinds: wire.SetOf(kind), Authors: wire.SetOf(user.repository.Owner)})
	if err != nil || len(events) != 1 {
		user.t.Fatalf("%s serves %d events of kind %d: %v", site.Host, len(events), kind, err)
	}
	return events[0]
}

// send acts as another tool with the user's key.
func (user *user) send(site nip34.Site, kind wire.Kind, offset wire.Timestamp, content string, tags ...nostr.Tag) {
	user.t.Helper()
	event, err := user.secret.Sign(wire.Draft{Kind: kind, CreatedAt: user.now + offset, Tags: tags, Content: content})
	if err != nil {
		user.t.Fatal(err)
	}
	ctx, client := user.connect(site)
	defer client.Close()
	if verdict, err := client.Publish(ctx, event); !verdict.Accepted {
		user.t.Fatalf("got %v, %v", verdict, err)
	}
}
