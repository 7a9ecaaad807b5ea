package policy

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"graspd/messages/limits"
	"graspd/messages/linked"
)

// single reports whether the list's items have one value, of which the last
// writer's wins. The other lists are observed-remove sets.
func (list List) single() bool { return list == Quotas || list == LinkRoles }

// Merge joins what two nodes know of an item. It keeps each node's greatest
// version, and of those the greatest few or, for a single value, the greatest.
//
// It is commutative, associative and idempotent whatever it is given. So of
// registers for different items, that of the later item prevails.
func Merge(a, b Register) Register {
	merged := Register{Item: a.Item}
	if b.Item.Compare(a.Item) > 0 {
		merged.Item = b.Item
	}
	var versions []Version
	for _, register := range []Register{a, b} {
		if register.Item == merged.Item {
			versions = append(versions, register.Versions...)
		}
	}
	room := limits.RegisterVersions
	if merged.Item.List.single() {
		room = 1
	}
	slices.SortFunc(versions, Version.compare)
	for _, version := range slices.Backward(versions) {
		at, superseded := slices.BinarySearchFunc(merged.Versions, version, byNode)
		if !superseded && len(merged.Versions) < room {
			version.At = version.At.UTC()
			merged.Versions = slices.Insert(merged.Versions, at, version)
		}
	}
	return merged
}

func byNode(a, b Version) int { return bytes.Compare(a.Node[:], b.Node[:]) }

// compare goes by stamp and then by node, and puts a version's removal after it.
// The rest only settles what no honest node would write.
func (version Version) compare(other Version) int {
	removal := 0
	if version.Removed != other.Removed {
		if removal = -1; version.Removed {
			removal = 1
		}
	}
	return cmp.Or(cmp.Compare(version.Stamp, other.Stamp), byNode(version, other), removal,
		cmp.Compare(version.Amount, other.Amount), cmp.Compare(version.Reason, other.Reason), cmp.Compare(version.By, other.By),
		version.At.UTC().Compare(other.At.UTC()))
}

// Equal reports whether two registers say the same.
func (register Register) Equal(other Register) bool {
	return register.Item == other.Item && slices.CompareFunc(register.Versions, other.Versions, Version.compare) == 0
}

// Live is the amendment that gives the item the live entry that the register
// stands for: its greatest version that is not removed, or none.
func (register Register) Live() Amendment {
	entry := Entry{Item: register.Item, Source: Live}
	standing := slices.DeleteFunc(Merge(register, register).Versions, func(version Version) bool { return version.Removed })
	if len(standing) == 0 {
		return Amendment{Entry: entry, Remove: true}
	}
	winner := slices.MaxFunc(standing, Version.compare)
	entry.Amount, entry.Reason, entry.By, entry.At = winner.Amount, winner.Reason, winner.By, winner.At
	return Amendment{Entry: entry}
}

// Agrees reports whether an amendment would leave the live entry as the register has it.
func (register Register) Agrees(amendment Amendment) bool {
	live := register.Live()
	if live.Remove || amendment.Remove {
		return live.Remove == amendment.Remove
	}
	return live.Amount == amendment.Amount && live.Reason == amendment.Reason && live.By == amendment.By && live.At.Equal(amendment.At)
}

// Amend is the register after a node's own change. That takes back every
// version that the node has seen, and so none that was made meanwhile elsewhere.
// The node is zero if it has no key.
func (register Register) Amend(amendment Amendment, node linked.Key, now time.Time) Register {
	own := Version{Node: node, Stamp: max(clock(now), 1), Removed: amendment.Remove}
	next := Register{Item: register.Item}
	for _, seen := range register.Versions {
		own.Stamp = max(own.Stamp, min(seen.Stamp, lastStamp-1)+1)
		next.Versions = append(next.Versions, Version{Node: seen.Node, Stamp: seen.Stamp, Removed: true})
	}
	if !amendment.Remove {
		own.Amount, own.Reason, own.By, own.At = amendment.Amount, amendment.Reason, amendment.By, amendment.At
	}
	if node == (linked.Key{}) {
		// Nodes that shared the zero key would take back each other's versions unseen.
		own.Node = sha256.Sum256(fmt.Appendf(nil, "%d %d %q %q %d %d", own.Stamp, own.Amount, own.Reason, own.By, own.At.Unix(), own.At.Nanosecond()))
	}
	if !amendment.Remove || register.Item.List.single() {
		next.Versions = append(next.Versions, own)
	}
	return Merge(next, Register{})
}

// Adopt is the register after a change to the live entry that passed it by.
// The outcome does not depend on when, or on which node, that is noticed.
func (register Register) Adopt(amendment Amendment) Register {
	if register.Agrees(amendment) {
		return register
	}
	return register.Amend(amendment, linked.Key{}, amendment.At)
}

func clock(now time.Time) Stamp { return Stamp(max(now.UnixMilli(), 0)) }
