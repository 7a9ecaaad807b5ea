package world

import (
	"graspd/messages"
	"graspd/messages/policy"
)

// Amend has the operator change the policy.
func (w *World) Amend(amendment policy.Amendment) {
	if l := w.reachable("the operator's change"); l != nil {
		l.node.Send(messages.Release, messages.Amend{Amendments: []policy.Amendment{amendment}, ReplyTo: l.await(func(messages.Message) {})})
	}
}

// Purge has the operator erase a repository or an event.
func (w *World) Purge(purge messages.Purge) {
	if l := w.reachable("the operator's purge"); l != nil {
		purge.ReplyTo = l.await(func(messages.Message) {})
		l.node.Send(messages.Release, purge)
	}
}
