// Package policy is the operator's say in who gets in and how much they may
// use: bans, the whitelist, members and quotas. Every way into the node asks
// the same Policy. It does no I/O, and a Policy never changes once it is made.
package policy

import (
	"cmp"
	"net/netip"
	"time"

	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// List is a kind of entry. The names are part of the stored format.
type List string

// The lists.
const (
	BannedKeys          List = "banned-key"
	BannedEvents        List = "banned-event"
	BannedRepositories  List = "banned-repository"
	BlockedNetworks     List = "blocked-network"
	AllowedRepositories List = "allowed-repository"
	Members             List = "member"
	Quotas              List = "quota"
	Modes               List = "mode"
	LinkRoles           List = "link-role"
)

// Bans reports whether the list takes away what is already served.
func (list List) Bans() bool {
	return list == BannedKeys || list == BannedEvents || list == BannedRepositories
}

// Source is where an entry came from. Each source changes only its own
// entries. The names are part of the stored format.
type Source string

// The sources.
const (
	// Configured entries are the node's settings, written afresh at each start.
	Configured Source = "configured"
	// Live entries were made while the node ran, by its operator or an admin.
	Live Source = "live"
	// Observed entries are the node's own doing.
	Observed Source = "observed"
)

// Mode is a way that the whole node can be.
type Mode string

// The modes.
const (
	// PrivateMode is GRASP-08.
	PrivateMode Mode = "private"
	// PausedMode refuses whatever would take up room. The entry's reason is told to clients.
	PausedMode Mode = "paused"
)

// Item is what an entry is about. Make one with the functions below, so that
// each has one spelling.
type Item struct {
	List    List   `json:"list"`
	Subject string `json:"subject"`
}

// Compare orders items by list, and then by subject.
func (item Item) Compare(other Item) int {
	return cmp.Or(cmp.Compare(item.List, other.List), cmp.Compare(item.Subject, other.Subject))
}

// BannedKey may store nothing here.
func BannedKey(key wire.PubKey) Item { return Item{BannedKeys, key.String()} }

// BannedEvent is neither served nor taken.
func BannedEvent(id wire.ID) Item { return Item{BannedEvents, id.String()} }

// BannedRepository is neither served nor taken, even as a co-maintainer's announcement.
func BannedRepository(pattern nip34.Pattern) Item { return Item{BannedRepositories, spell(pattern)} }

// AllowedRepository is on the whitelist.
func AllowedRepository(pattern nip34.Pattern) Item { return Item{AllowedRepositories, spell(pattern)} }

// BlockedNetwork is answered nothing.
func BlockedNetwork(network netip.Prefix) Item {
	return Item{BlockedNetworks, network.Masked().String()}
}

// Member may use a private node.
func Member(key wire.PubKey) Item { return Item{Members, key.String()} }

// InMode puts the node in a mode.
func InMode(mode Mode) Item { return Item{Modes, string(mode)} }

// LinkRole gives a linked node the role that is the entry's amount.
func LinkRole(key linked.Key) Item { return Item{LinkRoles, key.String()} }

// spell gives a pattern as nip34.ParsePattern reads it.
func spell(pattern nip34.Pattern) string {
	switch {
	case pattern.Owner == wire.PubKey{}:
		return string(pattern.Identifier)
	case pattern.Identifier == "":
		return pattern.Owner.String()
	default:
		return pattern.Owner.String() + "/" + string(pattern.Identifier)
	}
}

// Entry is one line of the policy. There is at most one for each item and source.
type Entry struct {
	Item
	Source Source `json:"source"`
	// Amount is a quota's, or a linked.Role.
	Amount int64  `json:"amount,omitempty"`
	Reason string `json:"reason,omitempty"`
	// By says who made it, for the record.
	By string    `json:"by,omitempty"`
	At time.Time `json:"at,omitzero"`
}

// PurgedReason marks the ban that keeps a purged event away.
const PurgedReason = "purged"

// Amendment puts an entry in place of any for its item and source, or removes that one.
type Amendment struct {
	Entry
	Remove bool
}
