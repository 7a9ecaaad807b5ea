package policy

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const (
	lastStamp Stamp = math.MaxInt64
	// stampLead is how far a stamp may be ahead of the clock: over a hundred million years.
	stampLead Stamp = 1 << 62
	// lastYear is the last that JSON can spell.
	lastYear = 9999
)

// sentBy has the lists that linked nodes share, with the least role that may change each.
var sentBy = map[List]linked.Role{
	BannedKeys: linked.Maintainer, BannedEvents: linked.Maintainer, BannedRepositories: linked.Maintainer,
	BlockedNetworks: linked.Maintainer, AllowedRepositories: linked.Maintainer, Quotas: linked.Maintainer,
	Members: linked.Owner, LinkRoles: linked.Owner,
}

// Shared reports whether the list's live entries have registers, and so reach linked nodes.
func (list List) Shared() bool { return sentBy[list] != 0 }

// Check refuses a register that is malformed, or that a node in the role may not send.
func (register Register) Check(role linked.Role) error {
	item := register.Item
	switch {
	case !item.List.Shared():
		return fmt.Errorf("linked nodes do not share the list %s", wire.Excerpt(string(item.List)))
	case role < sentBy[item.List]:
		return fmt.Errorf("the list %s takes the role %s, and its sender has the role %s", item.List, sentBy[item.List], role)
	case len(item.Subject) > limits.RegisterSubjectBytes || item.respelled() != item:
		return fmt.Errorf("%s is not a subject of the list %s", wire.Excerpt(item.Subject), item.List)
	}
	if err := register.checkVersions(); err != nil {
		return fmt.Errorf("the %s %s %w", item.List, wire.Excerpt(item.Subject), err)
	}
	return nil
}

func (register Register) checkVersions() error {
	if count := len(register.Versions); count == 0 || count > limits.RegisterVersions {
		return fmt.Errorf("has %d versions, and must have 1 to %d", count, limits.RegisterVersions)
	}
	for at, version := range register.Versions {
		switch year := version.At.UTC().Year(); {
		case at > 0 && byNode(register.Versions[at-1], version) >= 0:
			return errors.New("has versions that are not in order of node")
		case version.Stamp > lastStamp:
			return fmt.Errorf("has the stamp %d, which no clock shows", version.Stamp)
		case max(len(version.Reason), len(version.By)) > limits.ReasonBytes:
			return fmt.Errorf("has a reason or an author of over %d bytes", limits.ReasonBytes)
		case year < 0 || year > lastYear:
			return fmt.Errorf("is dated in the year %d", year)
		case version.Amount < 0, register.Item.List == LinkRoles && !version.Removed && !isRole(version.Amount):
			return fmt.Errorf("cannot have the amount %d", version.Amount)
		}
	}
	return nil
}

// CheckStamps refuses a stamp that would leave no room for later ones. The
// bound moves with the clock, since with a fixed one a hostile node could send
// the last stamp within it, and every change after that would be refused.
func (register Register) CheckStamps(now time.Time) error {
	for _, version := range register.Versions {
		if version.Stamp > clock(now)+stampLead {
			return fmt.Errorf("the %s %s has the stamp %d, which is too far ahead of the clock",
				register.Item.List, wire.Excerpt(register.Item.Subject), version.Stamp)
		}
	}
	return nil
}

// respelled is the item as this package would spell it, or zero if it names nothing.
func (item Item) respelled() Item {
	switch item.List {
	case BannedKeys:
		return respell(item.Subject, wire.ParsePubKey, BannedKey)
	case BannedEvents:
		return respell(item.Subject, wire.ParseID, BannedEvent)
	case BannedRepositories:
		return respell(item.Subject, nip34.ParsePattern, BannedRepository)
	case BlockedNetworks:
		return respell(item.Subject, netip.ParsePrefix, BlockedNetwork)
	case AllowedRepositories:
		return respell(item.Subject, nip34.ParsePattern, AllowedRepository)
	case Members:
		return respell(item.Subject, wire.ParsePubKey, Member)
	case LinkRoles:
		return respell(item.Subject, linked.ParseKey, LinkRole)
	case Quotas:
		name, owner, owned := strings.Cut(item.Subject, "/")
		if quota := Quota(name); owned && quota.PerOwner() {
			return respell(owner, wire.ParsePubKey, quota.ItemFor)
		} else if slices.Contains(AllQuotas, quota) {
			return quota.Item()
		}
	default:
	}
	return Item{}
}

func respell[T comparable](subject string, parse func(string) (T, error), item func(T) Item) Item {
	value, err := parse(subject)
	if err != nil {
		return Item{}
	}
	return item(value)
}
