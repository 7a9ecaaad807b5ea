package world

import (
	"cmp"

	"graspd/messages"
	"graspd/messages/policy"
)

// Amend has the operator change the policy.
func (w *World) Amend(amendment policy.Amendment) {
	if l := w.reachable("the operator's change"); l != nil {
		if w.options.Name != "" {
			amendment.By, amendment.At = w.options.Name, l.Now()
		}
		l.node.Send(messages.Release, messages.Amend{Amendments: []policy.Amendment{amendment}, ReplyTo: l.await(func(messages.Message) {})})
	}
}

// Purge has the operator erase a repository or an event.
func (w *World) Purge(purge messages.Purge) {
	if l := w.reachable("the operator's purge"); l != nil {
		purge.By, purge.ReplyTo = cmp.Or(purge.By, w.options.Name), l.await(func(messages.Message) {})
		l.node.Send(messages.Release, purge)
	}
}
