package explain

import (
	"cmp"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/linked"
)

// Links says how each linked node stands.
func (r *Reporter) Links() (report.Links, error) {
	rules, err := r.node.Events.Policy()
	if err != nil {
		return report.Links{}, err
	}
	settings := r.node.Settings.Links
	replica, _ := r.node.Actors.Describe(messages.Replica).(messages.ReplicaDescription)
	links := report.Links{At: time.Now(), Revision: report.RevisionOf(replica.Own), Peers: []report.Link{}}
	if settings.Self != (linked.Key{}) {
		links.Key = settings.Self.String()
	}
	for _, peer := range settings.Peers {
		var copied messages.SourceProgress
		if at := slices.IndexFunc(replica.Sources, func(each messages.SourceProgress) bool { return each.Name == peer.Name }); at >= 0 {
			copied = replica.Sources[at]
		}
		peer.Role = rules.RoleOf(peer)
		links.Peers = append(links.Peers, r.link(peer, copied, links.At))
	}
	return links, nil
}

func (r *Reporter) link(peer linked.Peer, copied messages.SourceProgress, now time.Time) report.Link {
	channel, _ := r.node.Actors.Describe(messages.Link(peer.Name)).(messages.LinkDescription)
	link := report.Link{
		Name: peer.Name, Key: peer.Key.String(), Role: peer.Role.String(), Address: peer.Address,
		ConnectedAt: channel.ConnectedAt, RetryAt: channel.NextDialAt, ReceivedBytes: channel.ReceivedBytes,
		Problem: copied.Problem, Revision: report.RevisionOf(copied.Revision), LevelAt: copied.LevelAt,
		Proved: copied.Proved, Awaited: copied.Awaited, Refused: copied.Refused,
		Packs: copied.Packs, PackDone: copied.PackDone, PackBytes: copied.PackBytes, BytesPerSecond: copied.BytesPerSecond,
	}
	switch {
	case channel.ConnectedAt.IsZero():
		link.State, link.Problem = report.LinkDown, cmp.Or(channel.LastError, "it has not connected yet")
	case peer.Role == linked.Reader:
		link.State = report.LinkServing
	case copied.Level:
		link.State = report.LinkLevel
	case copied.Proved >= 1 && copied.Awaited == 0 && copied.Refused > 0:
		link.State = report.LinkIncomplete
	default:
		link.State = report.LinkCopying
	}
	if link.State != report.LinkLevel && peer.Role != linked.Reader {
		since := copied.LevelAt
		if since.IsZero() {
			since = r.node.Memory.Since
		}
		link.LagSeconds = max(now.Sub(since), 0).Round(time.Millisecond).Seconds()
	}
	return link
}
