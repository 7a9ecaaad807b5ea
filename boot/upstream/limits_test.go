package upstream

import (
	"net/http"
	"testing"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
)

func TestARelayHasOnlySoLongToAccept(t *testing.T) {
	withRig(t, func(rig *rig) {
		accept := rig.upgrade
		rig.upgrade = func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(limits.PeerDialTimeout - time.Millisecond)
			accept(w, r)
		}
		rig.connect()
	})
	withRig(t, func(rig *rig) {
		rig.upgrade = stall
		began := time.Now()
		rig.dial()
		if got := expect[messages.HungUp](rig); time.Since(began) != limits.PeerDialTimeout {
			t.Errorf("got %+v after %s", got, time.Since(began))
		}
	})
}
