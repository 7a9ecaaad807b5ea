package kernel

import (
	"slices"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/messages"
)

// mailbox replaces Proto.Actor's own, which runs until it is empty.
type mailbox struct {
	process      *Process
	address      messages.Address
	invoker      actor.MessageInvoker
	system, user []any
	scheduled    bool
	// next is the task that takes a turn. Only one is ever pending, so it is used again for each message.
	next task
}

func (m *mailbox) RegisterHandlers(invoker actor.MessageInvoker, _ actor.Dispatcher) {
	m.invoker = invoker
}

func (m *mailbox) Start()                {}
func (m *mailbox) UserMessageCount() int { return len(m.user) }

func (m *mailbox) PostUserMessage(message any) {
	m.user = append(m.user, message)
	m.schedule()
}

func (m *mailbox) PostSystemMessage(message any) {
	m.system = append(m.system, message)
	m.schedule()
}

func (m *mailbox) schedule() {
	if m.scheduled || m.process.killed || len(m.system)+len(m.user) == 0 {
		return
	}
	m.scheduled = true
	kernel := m.process.kernel
	if m.next.run == nil {
		m.next = task{run: m.turn, speed: kernel.speed(Class(m.address.Role)), process: m.process, index: -1}
	}
	kernel.ready = append(kernel.ready, &m.next)
}

func (m *mailbox) turn() {
	if m.drainSystem(); len(m.user) > 0 {
		message := m.user[0]
		m.user = slices.Delete(m.user, 0, 1)
		m.invoke(m.invoker.InvokeUserMessage, message)
	}
	m.drainSystem()
	m.scheduled = false
	m.schedule()
}

// drainSystem need not honour suspension: the supervisor answers a failure at
// once, so the restart is always in this queue before the next user message.
func (m *mailbox) drainSystem() {
	for len(m.system) > 0 {
		message := m.system[0]
		m.system = m.system[1:]
		switch message.(type) {
		case *actor.SuspendMailbox, *actor.ResumeMailbox:
			continue
		case *actor.Stop:
			m.process.mailboxes = slices.DeleteFunc(m.process.mailboxes, func(other *mailbox) bool { return other == m })
		}
		m.invoke(m.invoker.InvokeSystemMessage, message)
	}
}

func (m *mailbox) invoke(handle func(any), message any) {
	defer func() {
		if reason := recover(); reason != nil {
			m.invoker.EscalateFailure(reason, message)
		}
	}()
	handle(message)
}
