package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"graspd/boot/socket"
	"graspd/gitproto/git"
)

func socketMemory(out scrape, use socket.MemoryUse) {
	out.by("graspd_relay_memory_bytes", "Memory held for websockets.", "use",
		sums{"own": int(use.Held.Own), "results": int(use.Held.Results + use.Held.Reserved), "shared": int(use.Held.Shared)})
	out.one("graspd_relay_memory_budget_bytes", "Memory that websockets may hold.", prometheus.GaugeValue, float64(use.BudgetBytes))
	out.one("graspd_relay_memory_waiting", "Queries and large messages that wait for memory.", prometheus.GaugeValue, float64(use.Waiting))
	closed := prometheus.NewDesc("graspd_relay_memory_closed_connections_total", "Websockets closed to free memory.", []string{"reason"}, nil)
	out <- prometheus.MustNewConstMetric(closed, prometheus.CounterValue, float64(use.ClosedStalled), "stalled")
	out <- prometheus.MustNewConstMetric(closed, prometheus.CounterValue, float64(use.ClosedLargest), "largest")
}

func gitMemory(out scrape, load git.Load) {
	out.by("graspd_git_processes", "Git processes, running or waiting for memory.", "state", sums{"running": load.Running, "waiting": load.Waiting})
	out.one("graspd_git_memory_bytes", "Memory claimed by git processes.", prometheus.GaugeValue, float64(load.ClaimedBytes))
	out.one("graspd_git_memory_limit_bytes", "Memory beyond which git processes wait.", prometheus.GaugeValue, float64(load.LimitBytes))
	out.one("graspd_git_memory_refusals_total", "Transfers given up while they waited for memory.", prometheus.CounterValue, float64(load.Refused))
	out.one("graspd_git_hung_total", "Git processes ended at a deadline.", prometheus.CounterValue, float64(load.Hung))
}
