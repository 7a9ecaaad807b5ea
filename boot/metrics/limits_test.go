package metrics

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"graspd/messages/limits"
)

func TestOnlyAFewScrapesRunAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &Metrics{registry: prometheus.NewRegistry()}
		m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "slow"}, func() float64 { time.Sleep(time.Second); return 0 }))
		handler, codes := m.handler(slog.New(slog.DiscardHandler)), make(chan int)
		for range 10 * limits.Scrapes {
			go func() {
				response := httptest.NewRecorder()
				handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
				codes <- response.Code
			}()
		}
		counts := map[int]int{}
		for range 10 * limits.Scrapes {
			counts[<-codes]++
		}
		if counts[http.StatusOK] != limits.Scrapes || counts[http.StatusServiceUnavailable] != 9*limits.Scrapes {
			t.Errorf("got %v", counts)
		}
	})
}
