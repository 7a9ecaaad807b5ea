// Package metrics is a node's figures, for Prometheus. docs/monitoring.md lists
// them. It must never let a stranger add series without bound.
package metrics

import (
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Metrics are one node's. They are safe for concurrent use.
type Metrics struct {
	Hunts                           prometheus.Gauge
	Attempts, Delivered, StoreFails prometheus.Counter
	PushedBytes, SentBytes          prometheus.Counter

	registry       *prometheus.Registry
	domains, peers *labels
	// The busiest counters are looked up once, in maps that never change.
	events   [stored.FromLink + 1]map[Result]prometheus.Counter
	requests map[Request]prometheus.Counter

	objects                                             prometheus.Counter
	domainRequests, fetches, expired, hangUps, restarts *prometheus.CounterVec
	gitRequests, pushes                                 *prometheus.CounterVec
	releases, gitSeconds                                *prometheus.HistogramVec
}

// New makes metrics with a registry of their own, since a process may run several nodes.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(m.registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histograms := func(name, help, label string, buckets ...float64) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, []string{label})
	}

	m.Hunts = with.NewGauge(prometheus.GaugeOpts{Name: "purgatory_sync_queue_size", Help: "Identifiers whose missing objects are being hunted."})
	m.Attempts = counter("purgatory_sync_attempts_total", "Attempts begun by all hunts.")
	m.objects = counter("purgatory_sync_oids_fetched_total", "Wanted objects that fetches have brought.")
	m.domainRequests = counters("purgatory_domain_requests_total", "Fetches begun.", "domain")
	m.fetches = counters("graspd_fetches_total", "Fetches ended.", "outcome")
	m.expired = counters("graspd_purgatory_expired_total", "Held events whose time ran out.", "type")
	m.releases = histograms("graspd_purgatory_release_seconds", "Time from hold to release.", "origin",
		.1, .5, 1, 2.5, 5, 15, 60, 180, 300, 600, 1800, 7200)
	events := counters("graspd_relay_events_total", "Events judged.", "origin", "result")
	requests := counters("graspd_relay_requests_total", "Messages from websocket clients.", "type")
	m.Delivered = counter("graspd_relay_delivered_events_total", "Live events handed to subscriptions.")
	m.gitRequests = counters("graspd_git_requests_total", "Git requests ended.", "service", "code")
	m.gitSeconds = histograms("graspd_git_request_seconds", "Time taken by git requests.", "service", .01, .05, .25, 1, 5, 30, 120, 600)
	m.pushes = counters("graspd_git_pushes_total", "Pushes answered.", "result")
	m.PushedBytes = counter("graspd_git_pushed_bytes_total", "Size of the packs that pushes have stored.")
	m.SentBytes = counter("graspd_git_sent_bytes_total", "Bytes sent in answer to git requests.")
	m.hangUps = counters("graspd_peer_failures_total", "Connections to a peer that failed or ended.", "peer")
	m.StoreFails = counter("graspd_store_failures_total", "Batches that the event store could not write in full.")
	m.restarts = counters("graspd_actor_restarts_total", "Actors restarted after a panic.", "role")

	m.domains = newLabels(func(name string) { m.domainRequests.DeleteLabelValues(name) })
	m.peers = newLabels(func(name string) { m.hangUps.DeleteLabelValues(name) })
	m.prepare(events, requests)
	return m
}

// prepare starts each fixed series at zero, or a rate would miss its first step.
func (m *Metrics) prepare(events, requests *prometheus.CounterVec) {
	for _, origin := range []stored.Origin{stored.FromUser, stored.FromSync, stored.FromLink} {
		m.releases.WithLabelValues(origin.String())
		m.events[origin] = map[Result]prometheus.Counter{}
		for _, result := range results {
			m.events[origin][result] = events.WithLabelValues(origin.String(), string(result))
		}
	}
	m.requests = map[Request]prometheus.Counter{}
	for _, request := range allRequests {
		m.requests[request] = requests.WithLabelValues(string(request))
	}
	zero(m.fetches, report.SourceGave, report.SourceLacks, report.SourceRefused, report.SourceUnreachable,
		report.SourceThrottled, report.SourceBadData, report.SourceAborted, redirected)
	zero(m.expired, "announcement", "state", "pull request")
	zero(m.pushes, accepted, refused)
	zero(m.restarts, roles...)
	zero(m.domainRequests, other)
	zero(m.hangUps, other)
}

func zero[Label ~string](counters *prometheus.CounterVec, values ...Label) {
	for _, value := range values {
		counters.WithLabelValues(string(value))
	}
}

// Serve adds the figures that are read from a node at each scrape, and returns the handler. It is called once.
func (m *Metrics) Serve(node Node, log *slog.Logger) http.Handler {
	m.registry.MustRegister(&gauges{metrics: m, node: node})
	return m.handler(log)
}

func (m *Metrics) handler(log *slog.Logger) http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{
		// A failing disk must not hide the counters that say so.
		ErrorHandling: promhttp.ContinueOnError, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		MaxRequestsInFlight: limits.Scrapes,
	})
}

// FetchBegan counts a request to a domain.
func (m *Metrics) FetchBegan(domain nip34.Domain, now time.Time) {
	m.domains.use(string(domain), now, func(label string) { m.domainRequests.WithLabelValues(label).Inc() })
}

// redirected is never a source's last word, since the hunt follows it.
const redirected report.SourceOutcome = "redirected"

// FetchEnded counts what came of one.
func (m *Metrics) FetchEnded(result messages.FetchResult) {
	m.objects.Add(float64(len(result.Found)))
	outcome := report.SourceOutcomeOf(len(result.Found), result.Failure)
	if result.MovedTo != "" {
		outcome = redirected
	}
	m.fetches.WithLabelValues(string(outcome)).Inc()
}

// PeerFailed counts a lost or failed connection.
func (m *Metrics) PeerFailed(relay nip34.RelayURL, now time.Time) {
	m.peers.use(string(relay), now, func(label string) { m.hangUps.WithLabelValues(label).Inc() })
}
