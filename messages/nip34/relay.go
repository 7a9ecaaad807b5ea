package nip34

import (
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// RelayURL is another relay's websocket, in canonical form: no credentials,
// query, default port or trailing slash. Two spellings of one relay are equal.
type RelayURL string

// ParseRelayURL reads a ws or wss URL.
func ParseRelayURL(text string) (RelayURL, bool) {
	parsed, ok := parseURL(text, "ws", "wss")
	if !ok || len(text) > limits.SourceURLBytes {
		return "", false
	}
	canonical, ok := canonicalURL(parsed)
	return RelayURL(canonical), ok
}

// Relays lists the first relays, other than the site, in an announcement or a NIP-65 list.
func (site Site) Relays(event *wire.Event, most int) (relays []RelayURL) {
	seen := wire.SetOf[RelayURL]()
	add := func(text string) {
		if relay, ok := ParseRelayURL(text); ok && len(relays) < most && !seen.Allows(relay) && !site.IsRelay(string(relay)) {
			relays, seen[relay] = append(relays, relay), struct{}{}
		}
	}
	if event.Kind == wire.KindAnnouncement {
		for text := range event.Values("relays") {
			add(text)
		}
		return relays
	}
	// Replies are sent to where a person reads, so those relays come first.
	for _, writeOnly := range []bool{false, true} {
		for _, tag := range event.Tags {
			if len(tag) > 1 && tag[0] == "r" && (len(tag) > 2 && tag[2] == "write") == writeOnly {
				add(tag[1])
			}
		}
	}
	return relays
}
