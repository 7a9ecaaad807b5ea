package metrics

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestStrangersCannotAddSeriesWithoutBound(t *testing.T) {
	m, now := New(), time.Now()
	expect := func(label string, value float64) {
		t.Helper()
		families, err := m.registry.Gather()
		if err != nil {
			t.Fatal(err)
		}
		counts := map[string]float64{}
		for _, family := range families {
			if slices.Contains([]string{"purgatory_domain_requests_total", "graspd_peer_failures_total"}, family.GetName()) {
				if got := len(family.GetMetric()); got != limits.MetricLabels+1 {
					t.Errorf("%s has %d series", family.GetName(), got)
				}
				for _, metric := range family.GetMetric() {
					counts[metric.GetLabel()[0].GetValue()] += metric.GetCounter().GetValue()
				}
			}
		}
		if counts[label] != value {
			t.Errorf("%s is %v, want %v", label, counts[label], value)
		}
	}
	use := func(name string) {
		m.FetchBegan(nip34.Domain(name), now)
		m.PeerFailed(nip34.RelayURL(name), now)
	}
	use("\xff")
	use(strings.Repeat("x", longestLabel+1))
	for i := range limits.MetricLabels + 10 {
		use(fmt.Sprintf("host%d.test", i))
	}
	expect(other, 2*12)

	now = now.Add(limits.MetricLabelAge)
	use("host0.test")
	for i := range limits.MetricLabels {
		use(fmt.Sprintf("later%d.test", i))
	}
	expect("host0.test", 2*2)
	expect("host1.test", 0)
	expect("later0.test", 2)
	expect(other, 2*13)
}
