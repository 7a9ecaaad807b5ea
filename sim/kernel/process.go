package kernel

import (
	"container/heap"
	"slices"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/messages"
)

// Process is the tasks and actors that end together, such as one run of a node.
type Process struct {
	kernel    *Kernel
	mailboxes []*mailbox
	killed    bool
}

// NewProcess makes an empty process.
func (k *Kernel) NewProcess() *Process { return &Process{kernel: k} }

// After runs a task once the delay has passed, unless stop is called first. As
// with a real timer, stop comes too late once the time has come.
func (p *Process) After(class Class, delay time.Duration, run func()) (stop func()) {
	if p.killed {
		return func() {}
	}
	added := p.kernel.schedule(p, class, delay, run)
	return func() {
		if added.index >= 0 {
			heap.Remove(&p.kernel.timers, added.index)
		}
	}
}

// Mailbox makes a mailbox that hands its actor one message a step.
func (p *Process) Mailbox(address messages.Address) actor.Mailbox {
	added := &mailbox{process: p, address: address}
	p.mailboxes = append(p.mailboxes, added)
	return added
}

// Actors lists those that have not stopped, in the order they started.
func (p *Process) Actors() (addresses []messages.Address) {
	for _, each := range p.mailboxes {
		addresses = append(addresses, each.address)
	}
	return addresses
}

// Kill drops the process's tasks and messages. It calls stop, which must stop
// every actor, and lets Proto.Actor forget them.
func (p *Process) Kill(stop func()) {
	k := p.kernel
	p.killed = true
	k.ready = slices.DeleteFunc(k.ready, func(each *task) bool { return each.process == p })
	for _, each := range slices.Clone(k.timers) {
		if each.process == p {
			heap.Remove(&k.timers, each.index)
		}
	}
	stop()
	for _, each := range slices.Clone(p.mailboxes) {
		each.drainSystem()
	}
}
