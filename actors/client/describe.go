package client

import (
	"time"

	"graspd/messages"
)

// Describe implements actors.Describer.
func (a *Actor) Describe(time.Time) messages.Description {
	return messages.ClientDescription{Subscriptions: len(a.subscriptions.byID)}
}
