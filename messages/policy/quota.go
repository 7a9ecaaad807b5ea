package policy

import (
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"graspd/messages/wire"
)

// Quota is something that the operator can ration. An amount of zero, or no
// entry, means no bound. The names are part of the stored format.
type Quota string

// The quotas.
const (
	OwnerRepositories Quota = "owner-repositories"
	OwnerBytes        Quota = "owner-bytes"
	NodeRepositories  Quota = "node-repositories"
	NodeBytes         Quota = "node-bytes"
	ObjectBytes       Quota = "object-bytes"
	// AuthorEventBytes and NodeEventBytes are of stored events, by the size of their JSON.
	AuthorEventBytes Quota = "author-event-bytes"
	NodeEventBytes   Quota = "node-event-bytes"
	// AddressUploadBytes and NodeUploadBytes are of refs/nostr pushes that no event has claimed.
	AddressUploadBytes Quota = "address-upload-bytes"
	NodeUploadBytes    Quota = "node-upload-bytes"
	// FreeBytes is the floor of free disk, below which writes pause.
	FreeBytes Quota = "free-bytes"
)

// AllQuotas lists them in the order that people read them.
var AllQuotas = []Quota{
	OwnerRepositories, OwnerBytes, NodeRepositories, NodeBytes, ObjectBytes, AuthorEventBytes, NodeEventBytes,
	AddressUploadBytes, NodeUploadBytes, FreeBytes,
}

// PerOwner reports whether one owner can be given an amount of their own.
func (quota Quota) PerOwner() bool {
	return quota == OwnerRepositories || quota == OwnerBytes || quota == AuthorEventBytes
}

// Item is the quota's entry for everyone.
func (quota Quota) Item() Item { return Item{Quotas, string(quota)} }

// ItemFor is its entry for one owner.
func (quota Quota) ItemFor(owner wire.PubKey) Item {
	return Item{Quotas, string(quota) + "/" + owner.String()}
}

// Amount is a quota's for everyone. A live entry overrides a configured one.
func (policy *Policy) Amount(quota Quota) int64 { return policy.items[quota.Item()].Amount }

// AmountFor is a quota's for one owner.
func (policy *Policy) AmountFor(quota Quota, owner wire.PubKey) int64 {
	if own, found := policy.items[quota.ItemFor(owner)]; found {
		return own.Amount
	}
	return policy.Amount(quota)
}

// CountsRepositories reports whether CheckRepositories could refuse the owner anything.
func (policy *Policy) CountsRepositories(owner wire.PubKey) bool {
	return policy.AmountFor(OwnerRepositories, owner) > 0 || policy.Amount(NodeRepositories) > 0
}

// CheckRepositories refuses one more repository, given how many the owner and the node have.
func (policy *Policy) CheckRepositories(owner wire.PubKey, owned, hosted int) (refusal wire.Verdict, refused bool) {
	if most := policy.AmountFor(OwnerRepositories, owner); most > 0 && int64(owned) >= most {
		return wire.Refuse(wire.Restricted, "you have reached this node's quota of %d repositories for an owner (%s)", most, OwnerRepositories), true
	}
	if most := policy.Amount(NodeRepositories); most > 0 && int64(hosted) >= most {
		return wire.Refuse(wire.Restricted, "this node has reached its quota of %d repositories (%s)", most, NodeRepositories), true
	}
	return refusal, false
}

// needsUsage reports whether an entry sets a quota that is checked against the store's counts.
func (entry *Entry) needsUsage() bool {
	name, _, _ := strings.Cut(entry.Subject, "/")
	counted := []Quota{OwnerRepositories, NodeRepositories, AuthorEventBytes, NodeEventBytes}
	return entry.List == Quotas && entry.Amount > 0 && slices.Contains(counted, Quota(name))
}

// NeedsUsage reports whether anyone has a quota of repositories or of events.
func (policy *Policy) NeedsUsage() bool { return policy.needsUsage }

// BoundsEvents reports whether CheckEventBytes could refuse the author anything.
func (policy *Policy) BoundsEvents(author wire.PubKey) bool {
	return policy.needsUsage && (policy.AmountFor(AuthorEventBytes, author) > 0 || policy.Amount(NodeEventBytes) > 0)
}

// Charge is what storing an event would add.
type Charge struct {
	Author wire.PubKey
	Bytes  int64
	// UpdatesRepository is set for a state or an announcement that replaces a served one.
	UpdatesRepository bool
	// Removes is set for a deletion or a request to vanish.
	Removes bool
}

// CheckEventBytes refuses a charge, given the bytes of events that its author and the node have.
// A repository's updates may go a quarter past a quota, so that comments cannot put a stop to pushes.
// Requests for removal may go an eighth past it, which leaves room for those updates.
func (policy *Policy) CheckEventBytes(charge Charge, authorBytes, nodeBytes int64) (refusal wire.Verdict, refused bool) {
	exceeds := func(used, most int64) bool {
		over := used + charge.Bytes - most
		if charge.UpdatesRepository {
			over -= most / 4
		} else if charge.Removes {
			over -= most / 8
		}
		return most > 0 && over > 0
	}
	if most := policy.AmountFor(AuthorEventBytes, charge.Author); exceeds(authorBytes, most) {
		return wire.Refuse(wire.Restricted, "this would exceed your quota of %s of events (%s); delete some, or ask this node's operator",
			humanize.IBytes(uint64(most)), AuthorEventBytes), true
	}
	if most := policy.Amount(NodeEventBytes); exceeds(nodeBytes, most) {
		return wire.Refuse(wire.Restricted, "this would exceed this node's quota of %s of events (%s); ask its operator",
			humanize.IBytes(uint64(most)), NodeEventBytes), true
	}
	return refusal, false
}
