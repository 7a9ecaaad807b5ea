package load

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/boot/bench/forge"
)

const news = `{"kinds":[1621]}`

// lie alters the replies to one message, or the deliveries to one subscriber.
type lie func(replies []string) []string

// fakeRelay knows the right answers, and gives them as its lies leave them.
type fakeRelay struct {
	answers             map[string][]forge.Event
	ok, results, fanOut lie
	// published is how many events it gathers before it delivers them.
	published int

	mutex       sync.Mutex
	subscribers []net.Conn
	deliveries  []string
}

func (relay *fakeRelay) start(t *testing.T) Server {
	t.Helper()
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		connection, _, _, err := ws.UpgradeHTTP(r, w)
		if err != nil {
			return
		}
		defer func() { _ = connection.Close() }()
		send(connection, nil, `["AUTH","challenge"]`)
		for {
			var parts []json.RawMessage
			message, err := wsutil.ReadClientText(connection)
			if err != nil || json.Unmarshal(message, &parts) != nil {
				return
			}
			relay.answer(connection, parts)
		}
	}))
	t.Cleanup(listener.Close)
	server, err := NewServer("fake", listener.URL, 0)
	if err != nil {
		t.Fatal(err)
	}
	return server
}

func (relay *fakeRelay) answer(connection net.Conn, parts []json.RawMessage) {
	relay.mutex.Lock()
	defer relay.mutex.Unlock()
	switch string(parts[0]) {
	case `"EVENT"`:
		var event struct{ ID string }
		_ = json.Unmarshal(parts[1], &event)
		send(connection, relay.ok, fmt.Sprintf(`["OK","%s",true,""]`, event.ID))
		if relay.deliveries = append(relay.deliveries, fmt.Sprintf(`["EVENT","0",%s]`, parts[1])); len(relay.deliveries) == relay.published {
			for _, subscriber := range relay.subscribers {
				send(subscriber, relay.fanOut, slices.Clone(relay.deliveries)...)
			}
		}
	case `"REQ"`:
		if string(parts[2]) == news {
			relay.subscribers = append(relay.subscribers, connection)
		}
		var results []string
		for _, event := range relay.answers[string(parts[2])] {
			results = append(results, fmt.Sprintf(`["EVENT",%s,%s]`, parts[1], event.JSON))
		}
		send(connection, relay.results, results...)
		send(connection, nil, fmt.Sprintf(`["EOSE",%s]`, parts[1]))
	}
}

// send fragments its messages, as a relay may.
func send(connection net.Conn, alter lie, messages ...string) {
	if alter != nil {
		messages = alter(messages)
	}
	var frames bytes.Buffer
	for _, message := range messages {
		_ = ws.WriteFrame(&frames, ws.NewFrame(ws.OpText, false, []byte(message[:5])))
		_ = ws.WriteFrame(&frames, ws.NewFrame(ws.OpContinuation, true, []byte(message[5:])))
	}
	_, _ = frames.WriteTo(connection) // a client that has seen a lie hangs up
}

func replace(old, replacement string) lie {
	return func(replies []string) []string {
		for i := range replies {
			replies[i] = strings.ReplaceAll(replies[i], old, replacement)
		}
		return replies
	}
}

func reverse(replies []string) []string     { slices.Reverse(replies); return replies }
func dropLast(replies []string) []string    { return replies[:len(replies)-1] }
func repeatLast(replies []string) []string  { return append(replies, replies[len(replies)-1]) }
func repeatFirst(replies []string) []string { return append([]string{replies[0]}, replies...) }

type trial struct {
	name string
	lie  lie
	// complaint is empty if the run must pass.
	complaint string
}

func try(t *testing.T, run func(*testing.T, lie) error, trials ...trial) {
	t.Helper()
	for _, trial := range append(trials, trial{name: "the truth"}) {
		t.Run(trial.name, func(t *testing.T) {
			err := run(t, trial.lie)
			if (err == nil) != (trial.complaint == "") || err != nil && !strings.Contains(err.Error(), trial.complaint) {
				t.Errorf("got %v, want %q", err, trial.complaint)
			}
		})
	}
}

func TestIngestFailsOnAWrongOK(t *testing.T) {
	events := forge.New(1, 1).Discuss(4 * publishers)
	try(t, func(t *testing.T, lie lie) error {
		_, err := (&fakeRelay{ok: lie}).start(t).Ingest(t.Context(), events)
		return err
	},
		trial{"spaces", replace(",", ", "), ""},
		trial{"refused", replace(`true,""`, `false,"blocked: no"`), "blocked: no"},
		trial{"held", replace(`true,""`, `true,"purgatory: wait"`), "expected an event to be taken"},
		trial{"not new", replace(`true,""`, `true,"duplicate: have it"`), "has seen this seed"},
		trial{"twice", repeatLast, "not waiting for one"},
		trial{"another event's", replace(events[9].ID.String(), events[0].ID.String()), "not waiting for one"},
	)
}

func TestQueriesFailOnAWrongAnswer(t *testing.T) {
	made := forge.New(1, 1)
	issues := made.Repositories()[0].Issues(60)
	queries := made.Pages(2 * readers)
	slices.Reverse(issues)
	try(t, func(t *testing.T, lie lie) error {
		relay := fakeRelay{answers: map[string][]forge.Event{queries[0].Filter: issues[:50]}, results: lie}
		_, err := relay.start(t).Query(t.Context(), queries)
		return err
	},
		trial{"oldest first", reverse, "result 1 of"},
		trial{"one short", dropLast, "result 50 of"},
		trial{"one too many", repeatLast, "should end after 50"},
		trial{"for another subscription", replace(`["EVENT","`, `["EVENT","x`), "result 1 of"},
		trial{"cut", replace(`"kind":1621,`, ""), "result 1 of"},
		trial{"altered", replace(`"kind":1621,`, `"kind":1622,`), "has altered"},
		trial{"only once the clock runs", func(replies []string) []string {
			if strings.HasPrefix(replies[0], fmt.Sprintf(`["EVENT","%d"`, audited+1)) {
				return reverse(replies)
			}
			return replies
		}, "result 1 of"},
	)
}

func TestFanOutFailsUnlessEachEventComesOnce(t *testing.T) {
	issues := forge.New(1, 1).Repositories()[0].Issues(6)
	events, stranger := issues[:5], issues[5]
	try(t, func(t *testing.T, lie lie) error {
		_, err := (&fakeRelay{published: len(events), fanOut: lie}).start(t).FanOut(t.Context(), 3, news, events)
		return err
	},
		trial{"in another order", reverse, ""},
		trial{"twice", repeatFirst, "delivered twice"},
		trial{"again at the end", repeatLast, "after every event was delivered"},
		trial{"not the one published", replace(events[2].ID.String(), stranger.ID.String()), "expected a delivery"},
		trial{"closed early", func(replies []string) []string { return append(dropLast(replies), `["CLOSED","0","error: no"]`) }, "expected a delivery"},
	)
}
