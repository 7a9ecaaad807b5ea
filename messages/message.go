// Package messages is what the actors say to each other and to the node's
// edges. A message is plain data that nobody changes once it is sent: no
// channels, functions or handles, so that it can be recorded or cross a network.
package messages

import (
	"graspd/messages/linked"
	"graspd/messages/nip34"
)

// Message is anything that an actor can receive.
type Message interface{ message() }

// Outcome is embedded by the messages that bring an actor the result of its own slow work.
type Outcome struct{}

// Wake tells an actor that the time it asked for has come. It may be early or repeated.
type Wake struct{}

// Restarted is the first message to an actor whose predecessor panicked.
type Restarted struct{}

func (Outcome) message()   {}
func (Wake) message()      {}
func (Restarted) message() {}

// Role is a kind of actor.
type Role string

// The roles. A caller is no actor, but something outside that awaits an answer.
const (
	RoleRepo    Role = "repo"
	RoleDomain  Role = "domain"
	RoleRelease Role = "release"
	RoleFeed    Role = "feed"
	RoleClient  Role = "client"
	RolePeer    Role = "peer"
	RoleRoster  Role = "roster"
	RoleLink    Role = "link"
	RoleNotary  Role = "notary"
	RoleReplica Role = "replica"
	RoleCaller  Role = "caller"
)

// Address names an actor whether or not it is running. The zero address is nobody.
type Address struct {
	Role Role
	Key  string
}

// The actors that a node has one of.
var (
	Release = Address{Role: RoleRelease}
	Feed    = Address{Role: RoleFeed}
	Roster  = Address{Role: RoleRoster}
	Notary  = Address{Role: RoleNotary}
	Replica = Address{Role: RoleReplica}
)

// Repo is the address of an identifier's actor.
func Repo(identifier nip34.Identifier) Address {
	return Address{Role: RoleRepo, Key: string(identifier)}
}

// Domain is the address of a git host's actor.
func Domain(domain nip34.Domain) Address { return Address{Role: RoleDomain, Key: string(domain)} }

// Peer is the address of another relay's actor.
func Peer(relay nip34.RelayURL) Address { return Address{Role: RolePeer, Key: string(relay)} }

// Link is the address of a linked node's actor.
func Link(peer linked.Name) Address { return Address{Role: RoleLink, Key: string(peer)} }

func (address Address) String() string {
	if address.Key == "" {
		return string(address.Role)
	}
	return string(address.Role) + "/" + address.Key
}

// Letter is a message that someone else is to send on, once their own work is done.
type Letter struct {
	To      Address
	Message Message
}
