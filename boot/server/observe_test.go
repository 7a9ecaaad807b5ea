package server

import (
	"net/http"
	"strings"
	"testing"

	"graspd/messages/nip34"
)

func expectMetricsStatus(t *testing.T, method, url string, want int) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	succeed(t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	succeed(t, err)
	defer response.Body.Close()
	if response.StatusCode != want {
		t.Errorf("%s %s: status %d, want %d", method, url, response.StatusCode, want)
	}
}

func TestMetricsAreUnderTheBasePathOrOnlyOnTheirOwnAddress(t *testing.T) {
	settings := testConfig(t)
	settings.Node.Site = nip34.Site{Host: "node.test", BasePath: "/grasp"}
	shared := mustStart(t, settings)
	public := "http://" + shared.front.listener.Addr().String()
	expectMetricsStatus(t, http.MethodGet, public+"/grasp/metrics", http.StatusOK)
	expectMetricsStatus(t, http.MethodGet, public+"/metrics", http.StatusOK)
	expectMetricsStatus(t, http.MethodPost, public+"/grasp/metrics", http.StatusMethodNotAllowed)

	settings.DataDir, settings.MetricsBindAddress = testConfig(t).DataDir, "127.0.0.1:0"
	apart := mustStart(t, settings)
	public, private := "http://"+apart.front.listener.Addr().String(), "http://"+apart.observer.metricsAt.String()
	expectMetricsStatus(t, http.MethodGet, public+"/grasp/metrics", http.StatusNotFound)
	expectMetricsStatus(t, http.MethodGet, public+"/metrics", http.StatusNotFound)
	expectMetricsStatus(t, http.MethodGet, private+"/metrics", http.StatusOK)
	expectMetricsStatus(t, http.MethodGet, private+"/healthz", http.StatusNotFound)

	settings.DataDir, settings.MetricsBindAddress = testConfig(t).DataDir, apart.observer.metricsAt.String()
	if _, err := Start(t.Context(), settings, "test", quiet); err == nil || !strings.Contains(err.Error(), "--metrics-bind-address") {
		t.Errorf("a taken address gave %v", err)
	}
	succeed(t, apart.Close())
	mustStart(t, settings)
}
