// Package explain looks into a running node, to say how it stands and why an
// event or a repository is or is not served. It must never change anything,
// start an actor or contact anyone.
package explain

import (
	"context"
	"sync"

	"graspd/actors"
	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages"
	"graspd/storage"
)

// Actors are a node's running actors.
type Actors interface {
	Describe(address messages.Address) messages.Description
	Running(role messages.Role) []messages.Address
}

// Sockets are its websockets.
type Sockets interface{ Counts() (open, refused int) }

// Node is what there is to look into. Every field is required.
type Node struct {
	Version           string
	Settings          actors.Settings
	EventsDir, GitDir string
	Events            *storage.Store
	Actors            Actors
	Sockets           Sockets
	Memory            *witness.Memory
}

// Reporter is the report.Reporter of a node. It is safe for concurrent use.
type Reporter struct {
	node     Node
	holdings costly[holdings]
	usage    costly[report.Disk]
	domains  costly[[]report.Domain]

	stop     context.CancelFunc
	counting sync.WaitGroup
}

// New makes a reporter, which must be closed before the store is.
func New(node Node) *Reporter {
	running, stop := context.WithCancel(context.Background())
	r := &Reporter{node: node, stop: stop}
	r.holdings = costly[holdings]{running: running, workers: &r.counting, count: r.countHoldings}
	r.usage = costly[report.Disk]{running: running, workers: &r.counting, count: r.measureUsage}
	r.domains = costly[[]report.Domain]{running: running, workers: &r.counting, count: r.listDomains}
	return r
}

// Close ends any counting. It must come after the last call has returned.
func (r *Reporter) Close() {
	r.stop()
	r.counting.Wait()
}
