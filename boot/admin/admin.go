// Package admin carries out what an operator or an admin asks of the policy,
// from a command or by NIP-86. It must never guess what a name means, nor
// report as done a change that can have no effect.
package admin

import (
	"context"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/policy"
	"graspd/storage"
)

// Desk takes those requests for one node. It is safe for concurrent use.
type Desk struct {
	Events   *storage.Store
	Settings *actors.Settings
	// Amend and Erase return once they have had all their effects.
	Amend func(context.Context, ...policy.Amendment) error
	Erase func(context.Context, messages.Purge) error
}
