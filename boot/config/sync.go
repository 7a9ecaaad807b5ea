package config

import (
	"fmt"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const relayExpected = "a ws:// or wss:// URL with no credentials or query, or a host name for wss://"

// parseRelay refuses what the canonical form would silently drop.
func parseRelay(text string) (nip34.RelayURL, bool) {
	if !strings.Contains(text, "://") {
		text = "wss://" + text
	}
	relay, ok := nip34.ParseRelayURL(text)
	return relay, ok && !strings.ContainsAny(text, "@?#,")
}

func relay(field *nip34.RelayURL) value {
	return value{
		placeholder: "url", initial: string(*field), expected: relayExpected,
		set: func(text string) (ok bool) {
			if text == "" {
				return true
			}
			*field, ok = parseRelay(text)
			return ok
		},
	}
}

func relays(field *[]nip34.RelayURL) value {
	return list(field, "relays, each "+relayExpected, parseRelay, func(relay nip34.RelayURL) string { return string(relay) })
}

func patterns(field *[]nip34.Pattern) value {
	return list(field, "entries that are each a valid npub, an npub/identifier or an identifier", succeeds(nip34.ParsePattern), showPattern)
}

func showPattern(pattern nip34.Pattern) string {
	switch {
	case pattern.Owner == wire.PubKey{}:
		return string(pattern.Identifier)
	case pattern.Identifier == "":
		return pattern.Owner.Npub()
	default:
		return pattern.Owner.Npub() + "/" + string(pattern.Identifier)
	}
}

func sites(field *[]nip34.Site) value {
	return list(field, "host names with an optional scheme, port and path, such as git.example.org", succeeds(nip34.ParseSite), nip34.Site.URL)
}

func list[T any](field *[]T, expected string, parse func(string) (T, bool), show func(T) string) value {
	return value{
		placeholder: "list", list: true, initial: joined(*field, show), expected: expected,
		accepts: func(item string) bool { _, ok := parse(item); return ok },
		set: func(text string) bool {
			for _, item := range items(text) {
				parsed, ok := parse(item)
				if !ok {
					return false
				}
				*field = append(*field, parsed)
			}
			return true
		},
	}
}

func succeeds[T any](parse func(string) (T, error)) func(string) (T, bool) {
	return func(text string) (T, bool) {
		parsed, err := parse(text)
		return parsed, err == nil
	}
}

// derivedToggle has no default of its own, since other settings decide it.
func derivedToggle(field *bool) value {
	derived := toggle(field)
	derived.initial = ""
	return derived
}

// settleReadOnly makes an archive read-only unless the operator has chosen.
func settleReadOnly(archive *nip34.Archive, choice given, chosen bool) error {
	if !chosen {
		archive.ReadOnly = archive.Enabled()
	}
	if archive.ReadOnly && !archive.Enabled() {
		return fmt.Errorf("%s is true (from %s) and nothing is archived, so the node would host nothing: "+
			"set archive-all, archive-whitelist or archive-grasp-services", readOnlySetting, choice.Origin)
	}
	return nil
}
