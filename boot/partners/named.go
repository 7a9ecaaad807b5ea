package partners

import (
	"net/url"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// namedRelays are those in served announcements, the newest first if there are too many.
func namedRelays(events actors.Events, site nip34.Site) (wire.Set[nip34.RelayURL], error) {
	const pageBytes = 256 * limits.KiB
	cursor := events.Query([]wire.Filter{{Kinds: wire.SetOf(wire.KindAnnouncement)}}, time.Now())
	defer cursor.Close()
	named := wire.SetOf[nip34.RelayURL]()
	for {
		page, done, err := cursor.Next(pageBytes)
		if err != nil {
			return nil, err
		}
		for _, data := range page {
			event, err := wire.DecodeEvent(data)
			if err != nil {
				return nil, err
			}
			for _, relay := range site.Relays(event, limits.RelaysPerAnnouncement) {
				if named[relay] = struct{}{}; len(named) == limits.PrivatePeers {
					return named, nil
				}
			}
		}
		if done {
			return named, nil
		}
	}
}

// Shares reports whether a fetch may sign in: its source has the same identifier,
// on a node that one of that identifier's announcements names. Anyone's pull
// request can name a source, and must not borrow the node's key to read another
// repository. A held announcement counts, since fetching is what releases it.
func Shares(events actors.Events, site nip34.Site, fetch messages.Fetch) (shared bool, err error) {
	source, err := url.Parse(string(fetch.Source))
	if err != nil {
		return false, err
	}
	if theirs, rest, _ := nip34.FindPath(source.EscapedPath()); theirs.Identifier != fetch.Into.Identifier || rest != "" {
		return false, nil
	}
	hostsSource := func(relay nip34.RelayURL) bool {
		other, err := nip34.ParseSite(string(relay))
		// The key is not shown in the clear to a node that has TLS.
		return err == nil && other.IsClone(string(fetch.Source)) && (!other.Secure || source.Scheme == "https")
	}
	err = events.View(func(reader stored.Reader) error {
		dossier, err := reader.Dossier(fetch.Into.Identifier)
		shared = slices.ContainsFunc(dossier.Records, func(record stored.Record) bool {
			return record.Event.Kind == wire.KindAnnouncement && (record.Status == stored.Served || record.Status == stored.Held) &&
				slices.ContainsFunc(site.Relays(record.Event, limits.RelaysPerAnnouncement), hostsSource)
		})
		return err
	})
	return shared && err == nil, err
}
