package hostile

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"
)

// abandon has this many of each rogue stall at once, and then vanish.
func (rogues *rogues) abandon(each int) {
	var conns []net.Conn
	rogues.welcoming.Store(true)
	for range each {
		conns = append(conns, rogues.clients()...)
		rogues.hunt()
	}
	for range each + 1 { // the hunts, and the relay
		select {
		case conn := <-rogues.stalled:
			conns = append(conns, conn)
		case <-time.After(patience):
			rogues.Fatal("the node did not come to its sources")
		}
	}
	rogues.eventually(func() string {
		if left := rogues.leftovers(); strings.Count(left, "/proc/") < each || !strings.Contains(left, "/git/tmp/") {
			return "the rogues tie up too little to show anything:\n" + left
		}
		return ""
	})
	rogues.welcoming.Store(false)
	for _, conn := range conns {
		vanish(conn)
	}
	rogues.eventually(func() string {
		rogues.dismiss()
		return rogues.leftovers()
	})
}

// dismiss ends what the servers have left hanging.
func (rogues *rogues) dismiss() {
	for len(rogues.stalled) > 0 {
		vanish(<-rogues.stalled)
	}
}

func TestThoseWhoVanishLeaveNothingBehind(t *testing.T) {
	// One leak for each of a kind is more than what comes and goes.
	const each, slack = 5, 4
	rogues := startRogues(t)
	rogues.abandon(1) // which starts all that is only started on demand
	before := rogues.gauges()
	rogues.abandon(each)
	rogues.eventually(func() string {
		rogues.dismiss()
		now := rogues.gauges()
		for name, most := range map[string]float64{
			"go_goroutines": before["go_goroutines"] + slack, "process_open_fds": before["process_open_fds"] + slack,
			"graspd_relay_connections": 0, "graspd_relay_subscriptions": 0,
		} {
			if value, known := now[name]; !known || value > most {
				return fmt.Sprintf("%s is %v, and was %v", name, value, before[name])
			}
		}
		return ""
	})
	rogues.push("large", tree())
}
