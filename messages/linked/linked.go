// Package linked says who a linked node is and what it may do here. It does no I/O.
package linked

import (
	"encoding/hex"
	"fmt"
	"slices"

	"graspd/messages/wire"
)

// Key is a node's static X25519 public key.
type Key [32]byte

func (key Key) String() string { return hex.EncodeToString(key[:]) }

// ParseKey reads what String writes.
func ParseKey(text string) (Key, error) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(Key{}) || Key(raw) == (Key{}) {
		return Key{}, fmt.Errorf("%s is not a link key: that is the 64 hex digits that \"graspd link key\" prints", wire.Excerpt(text))
	}
	return Key(raw), nil
}

// Role is what a linked node may do here. Each allows all that the ones before
// it do. The numbers are part of the stored format and of the link protocol.
type Role uint8

const (
	// Reader pulls.
	Reader Role = 1
	// Contributor also sends any event but announcements and states, and pull requests' objects.
	Contributor Role = 2
	// Maintainer also sends announcements, states, forks, bans and quotas.
	Maintainer Role = 3
	// Owner also changes roles and members.
	Owner Role = 4
)

var roleNames = []string{"reader", "contributor", "maintainer", "owner"}

func (role Role) String() string {
	if role < Reader || role > Owner {
		return "unknown"
	}
	return roleNames[role-Reader]
}

// ParseRole reads what String writes.
func ParseRole(text string) (Role, error) {
	at := slices.Index(roleNames, text)
	if at < 0 {
		return 0, fmt.Errorf("%s is not a role: choose reader, contributor, maintainer or owner", wire.Excerpt(text))
	}
	return Reader + Role(at), nil
}

// Sends reports whether the role may send events of a kind.
func (role Role) Sends(kind wire.Kind) bool {
	if kind == wire.KindAnnouncement || kind == wire.KindState {
		return role >= Maintainer
	}
	return role >= Contributor
}

// Name is what the operator calls a linked node.
type Name string

// Peer is a linked node, as the operator has configured it.
type Peer struct {
	Name Name
	// Role holds unless the policy has another.
	Role Role
	Key  Key
	// Address is a host and port, or empty if only the peer dials.
	Address string
}
