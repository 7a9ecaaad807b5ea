package metrics

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"graspd/actors"
	"graspd/boot/socket"
	"graspd/gitproto/git"
)

type collector func(scrape)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (collect collector) Collect(out chan<- prometheus.Metric) { collect(out) }

func TestEachMemoryFigureHasItsSeries(t *testing.T) {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collector(func(out scrape) {
		socketMemory(out, socket.MemoryUse{
			Held: actors.Memory{Own: 1, Results: 2, Shared: 3}, BudgetBytes: 4, Waiting: 5, ClosedStalled: 6, ClosedLargest: 7,
		})
		gitMemory(out, git.Load{Running: 8, Waiting: 9, ClaimedBytes: 10, LimitBytes: 11, Refused: 12, Hung: 13})
	}))
	response := httptest.NewRecorder()
	m.handler(slog.New(slog.DiscardHandler)).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	for _, want := range []string{
		`relay_memory_bytes{use="own"} 1`, `relay_memory_bytes{use="results"} 2`, `relay_memory_bytes{use="shared"} 3`,
		`relay_memory_budget_bytes 4`, `relay_memory_waiting 5`,
		`relay_memory_closed_connections_total{reason="stalled"} 6`, `relay_memory_closed_connections_total{reason="largest"} 7`,
		`git_processes{state="running"} 8`, `git_processes{state="waiting"} 9`, `git_memory_bytes 10`,
		`git_memory_limit_bytes 11`, `git_memory_refusals_total 12`, `git_hung_total 13`,
	} {
		if !strings.Contains(response.Body.String(), "\ngraspd_"+want+"\n") {
			t.Errorf("no line graspd_%s in:\n%s", want, response.Body)
		}
	}
}
