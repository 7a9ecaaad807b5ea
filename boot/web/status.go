package web

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"graspd/boot/report"
	"graspd/messages/limits"
)

type statusPage struct {
	frame
	Status report.Status
	// Live pages reload themselves. That is never the default, since it would interrupt a screen reader.
	Live      bool
	Started   *moment
	Hunts     some[shownHunt]
	Domains   some[shownDomain]
	Peers     some[shownPeer]
	Connected int
}

type shownDomain struct {
	report.Domain
	Label string
	// Busy has an entry for each slot that is drawn.
	Busy []bool
	// Ticks place the window's fetches on a line from a minute ago to now.
	Ticks  []share
	Full   bool
	Paused *moment
}

type shownPeer struct {
	report.Peer
	Label, Error     string
	Connected, Retry *moment
}

// troubleFirst orders peers so that the ones left off a long page are healthy.
var troubleFirst = []report.PeerState{
	report.PeerDown, report.PeerPaused, report.PeerConnecting, report.PeerSyncing, report.PeerLive, report.PeerSelf,
}

func (handler *Handler) serveStatus(w http.ResponseWriter, r *http.Request) {
	servePage(handler, w, r, "status.html", func(time.Time) (statusPage, error) {
		status, err := handler.Reporter.Status(r.Context())
		now := status.At
		peers := slices.SortedStableFunc(slices.Values(status.Peers), func(a, b report.Peer) int {
			return cmp.Compare(slices.Index(troubleFirst, a.State), slices.Index(troubleFirst, b.State))
		})
		page := statusPage{
			frame: handler.frame("Status", "status"), Status: status, Live: r.URL.Query().Has("live"),
			Started: momentOf(status.StartedAt, now),
			Hunts:   firstOf(status.Purgatory.Hunts, limits.PageRows, func(hunt report.Hunt) shownHunt { return handler.showHunt(hunt, now) }),
			Domains: firstOf(status.Domains, limits.PageRows, func(domain report.Domain) shownDomain { return showDomain(domain, now) }),
			Peers: firstOf(peers, limits.PageRows, func(peer report.Peer) shownPeer {
				return shownPeer{
					Peer: peer, Label: line(string(peer.URL)), Error: line(peer.LastError),
					Connected: momentOf(peer.ConnectedAt, now), Retry: momentOf(peer.RetryAt, now),
				}
			}),
		}
		page.Hunts.More = max(status.Purgatory.Identifiers-len(page.Hunts.Shown), 0)
		for _, peer := range peers {
			if peer.State == report.PeerLive || peer.State == report.PeerSyncing || peer.State == report.PeerPaused {
				page.Connected++
			}
		}
		return page, err
	})
}

func showDomain(domain report.Domain, now time.Time) shownDomain {
	// An operator may allow a domain more than can be told apart in a drawing.
	const drawnSlots, drawnTicks = 20, 200
	shown := shownDomain{
		Domain: domain, Label: line(string(domain.Name)), Busy: make([]bool, min(domain.Slots, drawnSlots)),
		Full: len(domain.Window) >= domain.PerMinute,
	}
	for slot := range shown.Busy {
		shown.Busy[slot] = slot*domain.Slots < domain.InFlight*len(shown.Busy)
	}
	for i := 0; i < len(domain.Window); i += 1 + len(domain.Window)/drawnTicks {
		shown.Ticks = append(shown.Ticks, 1-shareOf(now.Sub(domain.Window[i]), time.Minute))
	}
	if domain.PausedUntil.After(now) {
		shown.Paused = momentOf(domain.PausedUntil, now)
	}
	return shown
}
