package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"graspd/actors/node"
	"graspd/boot/report"
	"graspd/boot/socket"
	"graspd/gitproto/git"
	"graspd/messages"
)

// scrapeTimeout is within the ten seconds that Prometheus waits by default.
const scrapeTimeout = 8 * time.Second

// Node is what a scrape reads.
type Node struct {
	Version  string
	Reporter report.Reporter
	Actors   *node.Node
	Sockets  Sockets
	// Git may be nil, which leaves out the figures of its processes.
	Git *git.Runner
}

// Sockets are a node's websockets.
type Sockets interface {
	Counts() (open, refused int)
	MemoryUse() socket.MemoryUse
}

// gauges is a collector of the figures that a node keeps anyway.
type gauges struct {
	metrics *Metrics
	node    Node
}

// Describe sends nothing, which lets Collect leave out what it could not read.
func (*gauges) Describe(chan<- *prometheus.Desc) {}

type scrape chan<- prometheus.Metric

func (out scrape) one(name, help string, kind prometheus.ValueType, value float64) {
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), kind, value)
}

func (out scrape) by(name, help, label string, values sums) {
	description := prometheus.NewDesc(name, help, []string{label}, nil)
	for key, value := range values {
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value), key)
	}
}

func (g *gauges) Collect(collected chan<- prometheus.Metric) {
	out := scrape(collected)
	out.by("graspd_build_info", "The running version.", "version", sums{g.node.Version: 1})
	g.actors(out)
	socketMemory(out, g.node.Sockets.MemoryUse())
	if g.node.Git != nil {
		gitMemory(out, g.node.Git.Load())
	}
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	status, err := g.node.Reporter.Status(ctx)
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	holdings(out, &status)
	g.domains(out, status.Domains)
	g.peers(out, status.Peers, status.At)
	links(out, status.Links)
}

func (g *gauges) actors(out scrape) {
	open, refused := g.node.Sockets.Counts()
	out.one("graspd_relay_connections", "Open websockets.", prometheus.GaugeValue, float64(open))
	out.one("graspd_relay_refused_connections_total", "Websockets turned away by a limit.", prometheus.CounterValue, float64(refused))
	subscriptions := 0
	for _, address := range g.node.Actors.Running(messages.RoleClient) {
		client, _ := g.node.Actors.Describe(address).(messages.ClientDescription)
		subscriptions += client.Subscriptions
	}
	out.one("graspd_relay_subscriptions", "Open subscriptions.", prometheus.GaugeValue, float64(subscriptions))

	loads, running, pending := g.node.Actors.Loads(), sums{}, sums{}
	for _, role := range roles {
		running[string(role)], pending[string(role)] = loads[role].Actors, loads[role].Pending
	}
	out.by("graspd_actors", "Running actors.", "role", running)
	out.by("graspd_mailbox_messages", "Messages waiting for actors, with the outcomes of slow work under way.", "role", pending)
}

func holdings(out scrape, status *report.Status) {
	out.by("graspd_repositories", "Hosted repositories.", "status", sums{"served": status.Repositories.Served, "held": status.Repositories.Held})
	out.one("graspd_purgatory_events", "Held events.", prometheus.GaugeValue, float64(status.Purgatory.Events))
	var oldest time.Duration
	if since := status.Purgatory.OldestSince; !since.IsZero() {
		oldest = status.At.Sub(since)
	}
	out.one("graspd_purgatory_oldest_seconds", "How long the event held longest has waited.", prometheus.GaugeValue, oldest.Seconds())
	disk := status.Disk
	out.one("graspd_disk_event_bytes", "Space taken by events.", prometheus.GaugeValue, float64(disk.EventBytes))
	out.one("graspd_disk_git_bytes", "Space taken by repositories.", prometheus.GaugeValue, float64(disk.GitBytes))
	out.one("graspd_disk_free_bytes", "Space left on the file system.", prometheus.GaugeValue, float64(disk.FreeBytes))
	out.one("graspd_disk_size_bytes", "Size of the file system.", prometheus.GaugeValue, float64(disk.TotalBytes))
	if quota := status.EventQuota; quota.LimitBytes > 0 {
		out.one("graspd_event_quota_used_bytes", "Size of the events that count against node-event-bytes.", prometheus.GaugeValue, float64(quota.UsedBytes))
		out.one("graspd_event_quota_limit_bytes", "The quota node-event-bytes.", prometheus.GaugeValue, float64(quota.LimitBytes))
	}
}

func (g *gauges) domains(out scrape, domains []report.Domain) {
	inFlight, waiting := g.metrics.domains.sums(), g.metrics.domains.sums()
	for _, domain := range domains {
		inFlight.add(string(domain.Name), domain.InFlight)
		waiting.add(string(domain.Name), domain.Waiting)
	}
	out.by("purgatory_domain_in_flight", "Fetches under way.", "domain", inFlight)
	out.by("graspd_domain_waiting", "Identifiers waiting for a turn.", "domain", waiting)
}

func (g *gauges) peers(out scrape, peers []report.Peer, now time.Time) {
	states, up := sums{}, sums{}
	for _, state := range []report.PeerState{
		report.PeerConnecting, report.PeerSyncing, report.PeerLive, report.PeerPaused, report.PeerDown, report.PeerSelf,
	} {
		states[string(state)] = 0
	}
	for _, peer := range peers {
		if states[string(peer.State)]++; peer.State == report.PeerSelf {
			continue
		}
		connected := 0
		if !peer.ConnectedAt.IsZero() {
			connected = 1
		}
		g.metrics.peers.use(string(peer.URL), now, func(label string) { up[label] += connected })
	}
	out.by("graspd_peers", "Other relays.", "state", states)
	out.by("graspd_peer_connections", "Open connections to a peer.", "peer", up)
}
