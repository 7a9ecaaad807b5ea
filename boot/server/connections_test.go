package server

import (
	"strings"
	"testing"

	"graspd/boot/relayclient"
)

func TestMaxConnectionsBoundsTheWebsockets(t *testing.T) {
	settings := testConfig(t)
	settings.MaxConnections = 1
	url := mustStart(t, settings).Site().RelayURL()
	first, err := relayclient.Dial(t.Context(), url)
	succeed(t, err)
	defer first.Close()
	if _, err := relayclient.Dial(t.Context(), url); err == nil || !strings.Contains(err.Error(), "503") {
		t.Errorf("a second websocket gave %v", err)
	}
}
