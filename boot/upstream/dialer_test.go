package upstream

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
)

func TestDocuments(t *testing.T) {
	const whole = `{"supported_nips": [1, 77], "supported_grasps": ["GRASP-01"],
		"limitation": {"max_message_length": 1, "max_subscriptions": 2, "max_filters": 3, "max_limit": 4}}`
	for name, test := range map[string]struct {
		document http.HandlerFunc
		want     messages.RelayInfo
	}{
		"whole": {answer(whole), messages.RelayInfo{
			Grasp: true, Negentropy: true, MaxMessageBytes: 1, MaxSubscriptions: 2, MaxFilters: 3, MaxLimit: 4,
		}},
		"odd types": {
			answer(`{"self": 5, "supported_nips": ["01", 77], "supported_grasps": "all",
			"limitation": {"max_message_length": -1, "max_subscriptions": "2", "max_filters": 3, "max_limit": 1e99}}`),
			messages.RelayInfo{Negentropy: true, MaxFilters: 3},
		},
		"absent":     {document: http.NotFound},
		"a page":     {document: answer("<html>")},
		"cut short":  {document: answer(whole[:len(whole)-1])},
		"too large":  {document: answer(strings.Repeat(" ", limits.RelayInfoBytes) + whole)},
		"stalled":    {document: stall},
		"redirected": {document: http.RedirectHandler("/elsewhere", http.StatusFound).ServeHTTP},
	} {
		withRig(t, func(rig *rig) {
			rig.document = test.document
			began := time.Now()
			rig.dial()
			got := expect[messages.Connected](rig)
			if got != (messages.Connected{Call: call, Info: test.want}) || time.Since(began) > limits.RelayInfoTimeout {
				t.Errorf("%s: got %+v after %v", name, got, time.Since(began))
			}
		})
	}
}

func TestOwnKeyMeansSelf(t *testing.T) {
	for _, field := range []string{"self", "pubkey"} {
		withRig(t, func(rig *rig) {
			rig.document = answer(`{"` + field + `": "` + rig.secret.Public().String() + `"}`)
			rig.dial()
			if got := expect[messages.HungUp](rig); !got.Self || got.Call != call || rig.connections.Load() != 1 {
				t.Errorf("%s: got %+v after %d connections", field, got, rig.connections.Load())
			}
		})
	}
}

func TestFailedHandshakes(t *testing.T) {
	for want, upgrade := range map[string]http.HandlerFunc{
		"429":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) },
		"503":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"302":      http.RedirectHandler("/elsewhere", http.StatusFound).ServeHTTP,
		"deadline": stall,
		"handshake is longer": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Padding", strings.Repeat("x", 2*limits.HeaderBytes))
			w.WriteHeader(http.StatusSwitchingProtocols)
		},
	} {
		withRig(t, func(rig *rig) {
			rig.upgrade = upgrade
			rig.dial()
			if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, want) || got.Throttled != (want == "429") || got.Self {
				t.Errorf("%s: got %+v", want, got)
			}
		})
	}
}

func TestOutboundRuleCoversDocumentAndWebsocket(t *testing.T) {
	withRig(t, func(rig *rig) {
		rig.network.AllowNonGlobal = false
		rig.dial()
		if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, "not a public address") || rig.connections.Load() != 0 {
			t.Errorf("got %+v after %d connections", got, rig.connections.Load())
		}
	})
}

func TestClosingTheDialerEndsEveryCall(t *testing.T) {
	withRig(t, func(rig *rig) {
		rig.connect() // and its relay reads nothing
		rig.upgrade = stall
		rig.dial()
		time.Sleep(time.Second)
		rig.dialer.Close()
		rig.dial()
		if len(rig.reports) != 3 {
			t.Fatalf("three calls have made %d reports", len(rig.reports))
		}
		for range 3 {
			if got := expect[messages.HungUp](rig); got.Detail != errStopping.Error() {
				t.Errorf("got %+v", got)
			}
		}
	})
}
