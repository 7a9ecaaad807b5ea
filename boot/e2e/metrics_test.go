package e2e

import (
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/channel"
	"graspd/boot/config"
	"graspd/boot/keyfile"
	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// series are a scrape's values, by name and labels as they are written.
type series map[string]float64

// figures remembers which of a node's own metrics have differed from their first scrape.
type figures struct {
	node  *node
	first series
	moved map[string]bool
}

var (
	ownMetric     = regexp.MustCompile(`\b(?:graspd|purgatory)_\w+`)
	histogramPart = regexp.MustCompile(`_(bucket|sum|count)$`)
)

func (f *figures) scrape() series {
	f.node.t.Helper()
	status, body := f.node.get(f.node.site.URL() + "/metrics")
	if status != http.StatusOK {
		f.node.t.Fatalf("status %d: %s", status, body)
	}
	values := series{}
	for line := range strings.Lines(body) {
		name, at := ownMetric.FindString(line), strings.LastIndexByte(line, ' ')
		if name == "" || !strings.HasPrefix(line, name) {
			continue
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[at:]), 64)
		f.node.check(err)
		values[line[:at]], name = value, histogramPart.ReplaceAllString(name, "")
		f.moved[name] = f.moved[name] || (f.first != nil && value != f.first[line[:at]])
	}
	return values
}

func (f *figures) await(want series) {
	f.node.t.Helper()
	for name, value := range want {
		f.node.eventually(name+" is "+strconv.FormatFloat(value, 'f', -1, 64), func() bool {
			got, present := f.scrape()[name]
			return present && got == value
		})
	}
}

func TestEveryMetricMovesAndIsDocumented(t *testing.T) {
	node := startNode(t, hunting, rationed(policy.NodeEventBytes.Item(), 1<<30), func(settings *config.Config) {
		settings.Node.DomainLimits.Concurrent = 1
		settings.TrustedProxyCIDRs = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	})
	f := &figures{node: node, moved: map[string]bool{}}
	f.first = f.scrape()
	node.connect().follow("all", wire.Filter{})
	f.await(series{"graspd_relay_connections": 2, "graspd_relay_subscriptions": 1, `graspd_relay_requests_total{type="req"}`: 1})

	host, proceed := gittest.NewHost(t, "127.0.0.2"), make(chan struct{})
	host.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		select {
		case <-proceed:
		case <-r.Context().Done():
		}
		return false
	})
	// The git host is no relay, so this peer stays down.
	peer := "ws" + strings.TrimSuffix(strings.TrimPrefix(gittest.NewHost(t, "127.0.0.3").URL("x"), "http"), "/x.git")
	var hunted []*project
	for _, name := range []string{"one", "two"} {
		project := node.newProject(nip34.Identifier(name))
		source := host.Store(name, project.WorkingCopy)
		node.publish(project.announcement(nostr.Tag{"clone", source}, nostr.Tag{"relays", peer}), wire.Held)
		node.publish(project.state(), wire.Held)
		hunted = append(hunted, project)
	}
	f.await(series{
		"purgatory_sync_queue_size": 2, "graspd_purgatory_events": 4, `graspd_repositories{status="held"}`: 2,
		`purgatory_domain_in_flight{domain="127.0.0.2"}`: 1, `graspd_domain_waiting{domain="127.0.0.2"}`: 1,
		`graspd_peers{state="down"}`: 1, `graspd_peer_connections{peer="` + peer + `"}`: 0,
	})
	node.expectWhy(hunted[0].url, report.Held, "fetching now")
	node.expectWhy(hunted[1].url, report.Held, "number 1 in the queue for 127.0.0.2")
	status, err := server.AskStatus.Call(node.ctx, node.operatorSocket(), struct{}{})
	node.check(err)
	if hunts := status.Purgatory.Hunts; len(hunts) != 2 || hunts[0].Identifier != "one" || len(hunts[0].Events) != 2 ||
		len(status.Domains[0].Window) != 1 || status.Domains[0].Slots != 1 || status.Peers[0].Failures == 0 || status.Peers[0].LastError == "" {
		t.Errorf("status %+v", status)
	}
	close(proceed)
	f.await(series{
		"purgatory_sync_queue_size": 0, "purgatory_sync_oids_fetched_total": 2, `purgatory_domain_requests_total{domain="127.0.0.2"}`: 2,
		`purgatory_domain_in_flight{domain="127.0.0.2"}`: 0, `graspd_fetches_total{outcome="gave"}`: 2, `graspd_repositories{status="served"}`: 2,
		`graspd_purgatory_release_seconds_count{origin="user"}`: 4, "graspd_relay_delivered_events_total": 4,
		`graspd_relay_events_total{origin="user",result="held"}`: 4,
	})

	other := startEmptyPeer(t, node)
	project := node.newProject("pushed")
	node.publish(project.announcement(nostr.Tag{"relays", other}), wire.Held)
	project.pushState()
	project.Commit()
	project.expectRefusal("main", "no signed state")
	f.await(series{
		`graspd_git_pushes_total{result="accepted"}`: 1, `graspd_git_pushes_total{result="refused"}`: 1,
		`graspd_git_requests_total{code="200",service="push"}`: 2,
		`graspd_peer_connections{peer="` + other + `"}`:        1, `graspd_peers{state="live"}`: 1,
	})

	crowd := ws.Dialer{Header: ws.HandshakeHeaderHTTP{"X-Forwarded-For": {"203.0.113.7"}}}
	for range limits.ConnectionsPerAddress + 1 {
		if connection, _, _, err := crowd.Dial(node.ctx, node.site.RelayURL()); err == nil {
			defer connection.Close()
		}
	}
	f.await(series{"graspd_relay_refused_connections_total": 1})
	node.eventually("the disk is measured again", func() bool {
		node.publish(project.issue(project.owner, strings.Repeat("x", 8192)), wire.Served)
		f.scrape()
		return f.moved["graspd_disk_event_bytes"] && f.moved["graspd_disk_git_bytes"] && f.moved["graspd_disk_free_bytes"]
	})

	node.stop()
	node.settings.Node.Expiry = briefExpiry
	startLinked := prepareLink(t, node)
	node.start()
	f.first = nil // a restart sets counters back, which is no movement
	f.first = f.scrape()
	node.publish(project.state(), wire.Held)
	f.await(series{`graspd_purgatory_expired_total{type="state"}`: 1})
	startLinked()
	f.await(series{`graspd_link_connections{link="other"}`: 1, `graspd_link_lacking_events{link="other"}`: 1})
	node.eventually("the link lags", func() bool { f.scrape(); return f.moved["graspd_link_lag_seconds"] })

	last := f.scrape()
	if last[`graspd_build_info{version="test"}`] != 1 || last["graspd_disk_size_bytes"] < last["graspd_disk_free_bytes"] {
		t.Errorf("the constants are wrong in %v", last)
	}
	// The witness's tests move the last three, which takes a faulty store.
	still := []string{"graspd_build_info", "graspd_disk_size_bytes", "graspd_store_failures_total", "graspd_actor_restarts_total", "graspd_mailbox_messages"}
	// These are constant, or move only when memory is short. The tests of the two budgets
	// move the figures, and those of boot/metrics follow them into a scrape.
	still = append(still, "graspd_relay_memory_budget_bytes", "graspd_relay_memory_waiting", "graspd_relay_memory_closed_connections_total",
		"graspd_git_memory_limit_bytes", "graspd_git_memory_refusals_total", "graspd_git_hung_total")
	// These move only if a scrape happens to meet a git process.
	still = append(still, "graspd_git_processes", "graspd_git_memory_bytes")
	if last["graspd_relay_memory_budget_bytes"] != float64(node.settings.SocketMemoryBytes) || last["graspd_git_memory_limit_bytes"] <= 0 {
		t.Errorf("the memory budgets are wrong in %v", last)
	}
	still = append(still, "graspd_event_quota_limit_bytes")
	if last["graspd_event_quota_limit_bytes"] != 1<<30 {
		t.Errorf("the quota of events is wrong in %v", last)
	}
	named := func(path string) []string {
		text, err := os.ReadFile(path)
		node.check(err)
		return ownMetric.FindAllString(string(text), -1)
	}
	documented, alerting := named("../../docs/monitoring.md"), named("../../docs/deploy/alerts.yml")
	for name, moved := range f.moved {
		if !moved && !slices.Contains(still, name) {
			t.Errorf("%s never moved", name)
		}
		if !slices.Contains(documented, name) {
			t.Errorf("%s is not documented", name)
		}
	}
	for _, name := range slices.Concat(documented, alerting) {
		if _, exists := f.moved[name]; !exists {
			t.Errorf("%s is named in the docs or the alerts, but does not exist", name)
		}
	}
	if len(alerting) == 0 {
		t.Error("the alerts name no metric")
	}
}

// prepareLink has a stopped node listen for another, which will have one event that the first bans.
func prepareLink(t *testing.T, first *node) (start func()) {
	other := &node{client: &client{t: t, ctx: first.ctx}, settings: config.Default()}
	other.settings.DataDir, other.settings.BindAddress = t.TempDir(), "127.0.0.1:0"
	keys := func(of *node) (wire.Secret, linked.Key) {
		secret, _, err := keyfile.LoadOrCreate(of.settings.LinkKeyFile())
		first.check(err)
		return secret, channel.NewIdentity(secret).Key()
	}
	_, firstKey := keys(first)
	author, otherKey := keys(other)
	first.settings.LinkListen = "127.0.0.1:0"
	first.settings.Node.Links.Peers = []linked.Peer{{Name: "other", Role: linked.Owner, Key: otherKey}}
	first.settings.Policy = append(first.settings.Policy, policy.Entry{Item: policy.BannedKey(author.Public()), Source: policy.Configured})
	return func() {
		other.settings.Node.Links.Peers = []linked.Peer{{Name: "first", Role: linked.Reader, Key: firstKey, Address: first.server.LinkAddress().String()}}
		other.start()
		list, err := author.Sign(wire.Draft{Kind: wire.KindServerList, CreatedAt: wire.TimestampOf(time.Now())})
		other.check(err)
		other.publish(list, wire.Served)
	}
}

// startEmptyPeer starts a second, empty node, and returns its relay's URL.
func startEmptyPeer(t *testing.T, like *node) string {
	peer := &node{client: &client{t: t, ctx: like.ctx}, settings: config.Default()}
	peer.settings.DataDir, peer.settings.BindAddress = t.TempDir(), "127.0.0.1:0"
	peer.start()
	return peer.site.RelayURL()
}
