package policy

import (
	"cmp"
	"net/netip"
	"slices"

	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Policy is a set of entries, indexed. The zero value allows everything.
type Policy struct {
	entries []Entry
	items   map[Item]Entry
	// These are asked about every event, so they are kept parsed.
	bannedKeys      wire.Set[wire.PubKey]
	bannedEvents    wire.Set[wire.ID]
	banned, allowed wire.Set[nip34.Pattern]
	blocked         []netip.Prefix
	// curated is set by a configured whitelist. A live entry only adds to one,
	// or allowing one person would shut out everyone else.
	curated bool
	// needsUsage is asked about every batch of writes.
	needsUsage bool
}

// New passes over entries that it does not understand, which a later version may have written.
func New(entries []Entry) *Policy {
	policy := &Policy{
		entries: slices.Clone(entries), items: map[Item]Entry{},
		bannedKeys: wire.SetOf[wire.PubKey](), bannedEvents: wire.SetOf[wire.ID](),
		banned: wire.SetOf[nip34.Pattern](), allowed: wire.SetOf[nip34.Pattern](),
	}
	slices.SortFunc(policy.entries, func(a, b Entry) int {
		return cmp.Or(a.Compare(b.Item), cmp.Compare(a.Source, b.Source))
	})
	for _, entry := range policy.entries {
		if policy.items[entry.Item].Source != Live {
			policy.items[entry.Item] = entry
		}
		policy.needsUsage = policy.needsUsage || entry.needsUsage()
		switch entry.List {
		case BannedKeys:
			include(policy.bannedKeys, wire.ParsePubKey, entry.Subject)
		case BannedEvents:
			include(policy.bannedEvents, wire.ParseID, entry.Subject)
		case BannedRepositories:
			include(policy.banned, nip34.ParsePattern, entry.Subject)
		case AllowedRepositories:
			include(policy.allowed, nip34.ParsePattern, entry.Subject)
			policy.curated = policy.curated || entry.Source == Configured
		case BlockedNetworks:
			if network, err := netip.ParsePrefix(entry.Subject); err == nil {
				policy.blocked = append(policy.blocked, network)
			}
		default:
		}
	}
	return policy
}

func include[T comparable](set wire.Set[T], parse func(string) (T, error), subject string) {
	if value, err := parse(subject); err == nil {
		set[value] = struct{}{}
	}
}

// has is not Set.Allows, for which a nil set has everything.
func has[T comparable](set wire.Set[T], value T) bool {
	_, found := set[value]
	return found
}

func selects(patterns wire.Set[nip34.Pattern], repository nip34.Repository) bool {
	return has(patterns, nip34.Pattern{Owner: repository.Owner}) || has(patterns, nip34.Pattern{Identifier: repository.Identifier}) ||
		has(patterns, nip34.Pattern{Owner: repository.Owner, Identifier: repository.Identifier})
}

// Entries are in order of list, subject and source. The caller must not change them.
func (policy *Policy) Entries() []Entry { return policy.entries }

// Has reports whether any source has an entry for the item.
func (policy *Policy) Has(item Item) bool {
	_, found := policy.items[item]
	return found
}

// Replace returns the amendments that make these a source's only entries in
// some lists or, with none named, in all of them.
func (policy *Policy) Replace(source Source, entries []Entry, lists ...List) (amendments []Amendment) {
	wanted, standing := wire.SetOf[Item](), map[Item]Entry{}
	for _, entry := range entries {
		wanted[entry.Item] = struct{}{}
	}
	for _, entry := range policy.entries {
		if entry.Source == source && (len(lists) == 0 || slices.Contains(lists, entry.List)) {
			if standing[entry.Item] = entry; !has(wanted, entry.Item) {
				amendments = append(amendments, Amendment{Entry: entry, Remove: true})
			}
		}
	}
	for _, entry := range entries {
		if old, found := standing[entry.Item]; !found || old.Amount != entry.Amount || old.Reason != entry.Reason {
			entry.Source = source
			amendments, standing[entry.Item] = append(amendments, Amendment{Entry: entry}), entry
		}
	}
	return amendments
}

// Curated reports whether only whitelisted repositories are taken.
func (policy *Policy) Curated() bool { return policy.curated }

// Private reports whether only members may use the node.
func (policy *Policy) Private() bool { return policy.Has(InMode(PrivateMode)) }

// BansKey reports whether a key is banned, which outweighs its being a member.
func (policy *Policy) BansKey(key wire.PubKey) bool { return has(policy.bannedKeys, key) }

// BansRepository reports whether a repository or its owner is banned.
func (policy *Policy) BansRepository(repository nip34.Repository) bool {
	return policy.BansKey(repository.Owner) || selects(policy.banned, repository)
}

// Admits reports whether a key may use a private node.
func (policy *Policy) Admits(key wire.PubKey) bool {
	return policy.Has(Member(key)) && !policy.BansKey(key)
}

// RoleOf is what a configured peer may do. A live entry overrides its configured role.
func (policy *Policy) RoleOf(peer linked.Peer) linked.Role {
	if entry := policy.items[LinkRole(peer.Key)]; entry.Source == Live && isRole(entry.Amount) {
		return linked.Role(entry.Amount)
	}
	return peer.Role
}

func isRole(amount int64) bool {
	return amount >= int64(linked.Reader) && amount <= int64(linked.Owner)
}

// Blocks reports whether a client's address is blocked.
func (policy *Policy) Blocks(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return slices.ContainsFunc(policy.blocked, func(network netip.Prefix) bool { return network.Contains(address) })
}

// CheckBans refuses an event that may be neither taken nor served. The
// operator's reasons are their own, so the refusal does not give them.
func (policy *Policy) CheckBans(event *wire.Event) (refusal wire.Verdict, refused bool) {
	switch {
	case has(policy.bannedEvents, event.ID):
		return wire.Refuse(wire.Blocked, "this node's operator has banned this event"), true
	case policy.BansKey(event.Author):
		return wire.Refuse(wire.Blocked, "this node's operator has banned %s", event.Author.Npub()), true
	case event.Kind == wire.KindAnnouncement &&
		selects(policy.banned, nip34.RepositoryOf(event)):
		return wire.Refuse(wire.Blocked, "this node's operator has banned this repository"), true
	default:
		return refusal, false
	}
}

// CheckPaused refuses whatever would take up room, while writes are paused.
func (policy *Policy) CheckPaused() (refusal wire.Verdict, refused bool) {
	if pause, paused := policy.items[InMode(PausedMode)]; paused {
		return wire.Refuse(wire.Failed, "writes are paused: %s; try again later", pause.Reason), true
	}
	return refusal, false
}

// CheckWhitelist refuses a repository that is new to the node. One that is
// hosted stays so, since only a ban takes anything away.
func (policy *Policy) CheckWhitelist(repository nip34.Repository) (refusal wire.Verdict, refused bool) {
	if policy.curated && !selects(policy.allowed, repository) {
		return wire.Refuse(wire.Restricted, "this node hosts only the repositories on its whitelist; ask its operator"), true
	}
	return refusal, false
}
