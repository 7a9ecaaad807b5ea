package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"graspd/messages/limits"
)

// paceCollector keeps a large heap from doubling between collections, unless the
// operator has set GOGC. A fixed memory limit would do that too, but a node
// that really needs more would then do little else than collect.
var paceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		repace(0)
	}
})

// repace runs again after each collection.
func repace(before int) {
	const garbageBytes, leastPercent, mostPercent = 64 * limits.MiB, 20, 100
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(min(max(100*garbageBytes/max(live[0].Value.Uint64(), 1), leastPercent), mostPercent))
	if percent != before {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*byte), repace, percent)
}
