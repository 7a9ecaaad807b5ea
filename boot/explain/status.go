package explain

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Status implements report.Reporter.
func (r *Reporter) Status(ctx context.Context) (status report.Status, err error) {
	held, err := r.holdings.get(ctx)
	if err != nil {
		return report.Status{}, fmt.Errorf("count the events: %w", err)
	}
	status = report.Status{
		Version: r.node.Version, URL: r.node.Settings.Site.URL(), StartedAt: r.node.Memory.Since,
		Repositories: held.repositories, Purgatory: held.purgatory,
	}
	if status.Disk, err = r.Disk(ctx); err != nil {
		return report.Status{}, err
	}
	if status.EventQuota, err = r.eventQuota(); err != nil {
		return report.Status{}, fmt.Errorf("read the use of the quota of events: %w", err)
	}
	links, err := r.Links()
	if err != nil {
		return report.Status{}, err
	}
	status.Links = links.Peers
	status.Purgatory.Hunts = slices.Clone(held.purgatory.Hunts)
	status.Connections, _ = r.node.Sockets.Counts()
	if status.Domains, err = r.domains.get(ctx); err != nil {
		return report.Status{}, err
	}
	status.Peers, status.At = r.peers(), time.Now()
	return status, nil
}

func (r *Reporter) eventQuota() (quota report.EventQuota, err error) {
	err = r.node.Events.View(func(reader stored.Reader) error {
		rules, err := reader.Policy()
		if err != nil || rules.Amount(policy.NodeEventBytes) == 0 {
			return err
		}
		usage, err := reader.Usage(wire.PubKey{})
		quota = report.EventQuota{UsedBytes: usage.Node.EventBytes, LimitBytes: rules.Amount(policy.NodeEventBytes)}
		return err
	})
	return quota, err
}

// holdings are the part of a status that is read from the store.
type holdings struct {
	repositories report.Repositories
	purgatory    report.Purgatory
}

func (r *Reporter) countHoldings(context.Context) (holdings, error) {
	census, err := r.node.Events.Census()
	if err != nil {
		return holdings{}, err
	}
	since := census.HeldSince
	waiting := slices.SortedFunc(maps.Keys(since), func(a, b nip34.Identifier) int {
		return cmp.Or(since[a].Compare(since[b]), cmp.Compare(a, b))
	})
	purgatory := report.Purgatory{Events: census.HeldEvents, Identifiers: len(waiting), Hunts: []report.Hunt{}}
	if len(waiting) > 0 {
		purgatory.OldestSince = since[waiting[0]]
	}
	for _, identifier := range waiting[:min(len(waiting), limits.ReportedHunts)] {
		hunt, err := r.identifierHunt(identifier)
		if err != nil {
			return holdings{}, err
		}
		if len(hunt.Events) > 0 {
			purgatory.Hunts = append(purgatory.Hunts, hunt)
		}
	}
	repositories := report.Repositories{Served: census.Repositories[stored.Served], Held: census.Repositories[stored.Held]}
	return holdings{repositories: repositories, purgatory: purgatory}, nil
}

// listDomains is costly because any announcement can name new hosts.
func (r *Reporter) listDomains(context.Context) ([]report.Domain, error) {
	domains := []report.Domain{}
	for _, address := range r.node.Actors.Running(messages.RoleDomain) {
		if each, running := r.node.Actors.Describe(address).(messages.DomainDescription); running {
			domains = append(domains, report.Domain{
				Name: nip34.Domain(address.Key), InFlight: each.InFlight, Slots: each.Slots, PerMinute: each.PerMinute,
				Window: append([]time.Time{}, each.Window...), Waiting: len(each.Mailbox), PausedUntil: each.PausedUntil,
			})
		}
	}
	slices.SortFunc(domains, func(a, b report.Domain) int {
		return cmp.Or(b.Waiting-a.Waiting, b.InFlight-a.InFlight, len(b.Window)-len(a.Window), cmp.Compare(a.Name, b.Name))
	})
	return domains, nil
}

func (r *Reporter) peers() []report.Peer {
	peers := []report.Peer{}
	for _, address := range r.node.Actors.Running(messages.RolePeer) {
		if each, running := r.node.Actors.Describe(address).(messages.PeerDescription); running {
			peers = append(peers, report.Peer{
				URL: nip34.RelayURL(address.Key), State: peerState(each), ConnectedAt: each.ConnectedAt, RetryAt: each.QuietUntil,
				Failures: each.Failures, LastError: each.LastError, Topics: each.Topics, Subscriptions: each.Subscriptions,
			})
		}
	}
	slices.SortFunc(peers, func(a, b report.Peer) int { return cmp.Compare(a.URL, b.URL) })
	return peers
}

func peerState(peer messages.PeerDescription) report.PeerState {
	switch {
	case peer.Self:
		return report.PeerSelf
	case peer.Dialling, peer.ConnectedAt.IsZero() && peer.Failures == 0: // one that is about to dial has not failed
		return report.PeerConnecting
	case peer.ConnectedAt.IsZero():
		return report.PeerDown
	case !peer.QuietUntil.IsZero():
		return report.PeerPaused
	case peer.Syncing:
		return report.PeerSyncing
	default:
		return report.PeerLive
	}
}
