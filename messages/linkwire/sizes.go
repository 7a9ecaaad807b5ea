package linkwire

import (
	"graspd/messages/policy"
	"graspd/messages/stored"
)

// These let an actor fill an answer up to limits.LinkBatchBytes without encoding it.

// EventBytes is the most that an event adds to a frame.
func EventBytes(event Event) int {
	const fixed, perID = 40, 34
	return fixed + len(event.JSON) + perID*len(event.Replaces)
}

// RegisterBytes is the most that a register adds to a frame.
func RegisterBytes(register policy.Register) int {
	const fixed, perVersion = 48, 128
	bytes := fixed + len(register.Item.List) + len(register.Item.Subject)
	for _, version := range register.Versions {
		bytes += perVersion + len(version.Reason) + len(version.By)
	}
	return bytes
}

// ForkBytes is the most that a fork adds to a frame.
func ForkBytes(fork stored.Fork) int {
	const fixed = 224
	return fixed + len(fork.Repository.Identifier) + len(fork.Branch) + len(fork.Tip)
}
