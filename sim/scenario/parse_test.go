package scenario

import (
	"reflect"
	"testing"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/sim/world"
)

// cast comes before most of the tests' scenarios.
const (
	cast      = "people alice bob\nservers one Two\nhistory c1 c2\n"
	castLines = 3
)

var (
	alice, bob = history.Key("alice"), history.Key("bob")
	c1, c2     = history.ObjectID("c1"), history.ObjectID("c2")
	alicesTool = nip34.Repository{Owner: alice, Identifier: "tool"}
	s1         = history.EventID("S1")
)

func parse(t *testing.T, text string) *Scenario {
	t.Helper()
	s, err := Parse(text)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return s
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func server(mood world.Mood, duration time.Duration) Action {
	return SetServer{Domain: "one.example", Condition: world.Condition{Mood: mood, For: duration}}
}

func crashAfter(point world.Point, count int, downtime time.Duration) Action {
	return Crash{world.Crash{After: point, Count: count, Downtime: downtime}}
}

var actions = map[string]Action{
	"wait": nil,

	"alice pushes tool main=c1": Push{world.Push{Who: "alice", Repository: alicesTool, Commands: []nip34.Command{{Name: "refs/heads/main", Target: c1}}}},
	"bob pushes alice/tool a/b= tags/v1=c2 nostr/P9=c1 notes/n=c1 broken taking 3s": Push{world.Push{
		Who: "bob", Repository: alicesTool, Takes: 3 * time.Second, Broken: true,
		Commands: []nip34.Command{
			{Name: "refs/heads/a/b"},
			{Name: "refs/tags/v1", Target: c2},
			{Name: nip34.PullRequestRef(history.EventID("P9")), Target: c1},
			{Name: "refs/notes/n", Target: c1},
		},
	}},
	"alice clones tool":     Clone{Repository: alicesTool},
	"bob clones alice/tool": Clone{Repository: alicesTool},
	"bob subscribes":        Subscribe{Who: "bob"},
	"bob leaves":            Leave{Who: "bob"},

	"one has tool c1 c2":        Stock{Source: "https://one.example/tool.git", Objects: []nip34.ObjectID{c1, c2}},
	"Two/fork has tool nothing": Stock{Source: "https://two.example/fork/tool.git"},
	"one is up":                 server(world.Up, 0),
	"one is down":               server(world.Down, 0),
	"one is stalled":            server(world.Stalled, 0),
	"one is lying":              server(world.Lying, 0),
	"one is garbled":            server(world.Garbled, 0),
	"one is slow 8s":            server(world.Slow, 8*time.Second),
	"one is streaming 1h30m":    server(world.Streaming, 90*time.Minute),
	"one is throttling 2m":      server(world.Throttling, 2*time.Minute),

	"disk is full":       SetDisk{Full: true},
	"disk is slow 250ms": SetDisk{Latency: 250 * time.Millisecond},
	"disk is fine":       SetDisk{},

	"node crashes":                   crashAfter("", 0, 0),
	"node crashes for 1m":            crashAfter("", 0, time.Minute),
	"node crashes after objects":     crashAfter(world.AfterObjects, 1, 0),
	"node crashes after refs for 5s": crashAfter(world.AfterRefs, 1, 5*time.Second),
	"node crashes after commit":      crashAfter(world.AfterCommit, 1, 0),
	"node crashes after broadcast":   crashAfter(world.AfterBroadcast, 1, 0),
	"node crashes in 7 steps for 1s": crashAfter(world.AfterStep, 7, time.Second),
	"repo panics":                    Panic{Role: messages.RoleRepo, Count: 1},
	"domain panics in 1 step":        Panic{Role: messages.RoleDomain, Count: 1},
	"release panics in 3 steps":      Panic{Role: messages.RoleRelease, Count: 3},
	"feed panics":                    Panic{Role: messages.RoleFeed, Count: 1},
	"client panics":                  Panic{Role: messages.RoleClient, Count: 1},

	"expect served S1 A1":            ExpectStatus{Status: stored.Served, IDs: []wire.ID{s1, history.EventID("A1")}},
	"expect held S1":                 ExpectStatus{Status: stored.Held, IDs: []wire.ID{s1}},
	"expect gone S1":                 ExpectStatus{Status: stored.Absent, IDs: []wire.ID{s1}},
	"expect answer S1 ok":            ExpectAnswer{ID: s1},
	"expect answer S1 purgatory":     ExpectAnswer{ID: s1, Prefix: wire.Purgatory},
	"expect answer S1 rate-limited":  ExpectAnswer{ID: s1, Prefix: wire.RateLimited},
	"expect push accepted":           ExpectPush{Accepted: true},
	"expect push refused":            ExpectPush{},
	"expect refs alice/tool main=c2": ExpectRefs{Repository: alicesTool, Tips: map[nip34.RefName]nip34.ObjectID{"refs/heads/main": c2}},
	"expect refs alice/tool nothing": ExpectRefs{Repository: alicesTool, Tips: map[nip34.RefName]nip34.ObjectID{}},
	"expect no alice/tool":           ExpectRefs{Repository: alicesTool},
	"expect fetches 0":               ExpectFetches{},
	"expect fetches 3 at Two":        ExpectFetches{Count: 3, Domain: "two.example"},
	"expect attempts 17":             ExpectAttempts{Count: 17},
}

func TestActions(t *testing.T) {
	for text, want := range actions {
		steps := parse(t, cast+text+"\nalice announces tool\nalice signs tool main=c1").Steps
		same(t, text, steps[0], Step{Line: castLines + 1, Text: text, Action: want})
	}
}

func TestTimesCommentsAndSpacing(t *testing.T) {
	got := parse(t, "# a story\r\n\r\nwait # at the start\r\n\t1.5s   wait\n+500ms & wait\n& +1m wait#\n& wait\n62s wait\n").Steps
	same(t, "steps", got, []Step{
		{Line: 3, Text: "wait"},
		{Line: 4, Text: "wait", At: 1500 * time.Millisecond},
		{Line: 5, Text: "wait", At: 2 * time.Second, Eager: true},
		{Line: 6, Text: "wait", At: 62 * time.Second, Eager: true},
		{Line: 7, Text: "wait", At: 62 * time.Second, Eager: true},
		{Line: 8, Text: "wait", At: 62 * time.Second},
	})
}

func TestHistoriesBranch(t *testing.T) {
	same(t, "graph", parse(t, cast+"history c1 fork\nhistory lone\nwait").Graph, gitmodel.Graph{
		c1: {}, c2: {Links: []nip34.ObjectID{c1}},
		history.ObjectID("fork"): {Links: []nip34.ObjectID{c1}}, history.ObjectID("lone"): {},
	})
}

func TestSeedAndSettings(t *testing.T) {
	want := actors.DefaultSettings(Site)
	plain := parse(t, "wait")
	same(t, "default settings", plain.Settings, want)
	same(t, "default seed", plain.Seed, 0)

	got := parse(t, `seed 18446744073709551615
		set sync-default-delay 0s
		set sync-immediate-delay 2ms
		set hunt-backoff 3s
		set hunt-backoff-cap 4s
		set purgatory-expiry 5s
		set sync-domain-concurrent 6
		set sync-domain-rate-limit 7
		wait`)
	want.UserDelay, want.SyncDelay = 0, 2*time.Millisecond
	want.Backoff, want.BackoffCap, want.Expiry = 3*time.Second, 4*time.Second, 5*time.Second
	want.DomainLimits.Concurrent, want.DomainLimits.PerMinute = 6, 7
	same(t, "settings", got.Settings, want)
	same(t, "seed", got.Seed, 1<<64-1)
}
