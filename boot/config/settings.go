package config

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
)

// A setting is one row of the table: a flag, two environment variables and a TOML key.
type setting struct {
	name    string
	meaning string
	value   value
}

// The settings that Load treats specially.
const (
	configSetting       = "config"
	gitPathSetting      = "git-data-path"
	relayPathSetting    = "relay-data-path"
	domainSetting       = "domain"
	basePathSetting     = "base-path"
	certSetting         = "tls-cert"
	keySetting          = "tls-key"
	readOnlySetting     = "archive-read-only"
	loopIntervalSetting = "sync-loop-interval-ms"
	pullRequestsSetting = "grasp06-enable"

	metricsSetting         = "metrics-enabled"
	retentionSetting       = "holding-retention-secs"
	ignoreDeletionsSetting = "deletion-request-disrespector"
	connectionsSetting     = "max-connections"
	eventBytesSetting      = "max-event-bytes"
	socketMemorySetting    = "socket-memory-bytes"
)

// leastSocketMemoryBytes has room for one largest message. With less, as when
// the unit is left off, every websocket would be closed.
const leastSocketMemoryBytes = 4 * limits.MiB

// table lists every setting, bound to its field of config.
func table(config *Config) []setting {
	node, entries := &config.Node, &config.Policy
	return []setting{
		{configSetting, "TOML file of settings", optional(path(new(string), "file"))},
		{"data-dir", "folder for events, repositories and the node's key", path(&config.DataDir, "folder")},
		{gitPathSetting, "folder for repositories; by default git in the data directory", optional(path(&config.GitDataPath, "folder"))},
		{relayPathSetting, "folder for events; by default events in the data directory", optional(path(&config.RelayDataPath, "folder"))},
		{"bind-address", "where to listen; port 0 picks a free one", address(&config.BindAddress)},
		{domainSetting, "the node's public name, as announcements give it; by default the bind address", site(&node.Site)},
		{basePathSetting, "path below the domain at which the node is reached, such as /grasp", basePath(&node.Site.BasePath)},
		{certSetting, "PEM certificate chain with which to serve HTTPS; read again on SIGHUP", optional(path(&config.TLSCert, "file"))},
		{keySetting, "PEM private key of that certificate", optional(path(&config.TLSKey, "file"))},
		{"trusted-proxy-cidrs", "proxies whose X-Forwarded-For is believed; may repeat", networks(&config.TrustedProxyCIDRs)},
		{"relay-name", "the node's title, on its pages and in its NIP-11 document", words(&config.Name)},
		{"relay-description", "a sentence about the node, shown with its title", words(&config.Description)},
		{metricsSetting, "serve /metrics; if false, it is served on no address", toggle(&config.MetricsEnabled)},
		{"metrics-bind-address", "serve /metrics here, and not on the bind address", optional(address(&config.MetricsBindAddress))},
		{"sync-default-delay-secs", "wait before hunting for the data of a user's event", delay(&node.UserDelay, 0, time.Second)},
		{"sync-immediate-delay-ms", "wait before hunting for the data of a synced event", delay(&node.SyncDelay, 0, time.Millisecond)},
		{"sync-domain-concurrent", "fetches at once from one git host", count(&node.DomainLimits.Concurrent)},
		{"sync-domain-rate-limit", "fetches a minute from one git host", count(&node.DomainLimits.PerMinute)},
		{"sync-domain-overrides", "both limits for one host, as in github.com:10,60; may repeat", overrides(&node.DomainOverrides)},
		{"hunt-backoff-secs", "first pause between attempts, which then doubles", delay(&node.Backoff, 1, time.Second)},
		{"hunt-backoff-cap-secs", "longest pause between attempts", delay(&node.BackoffCap, 1, time.Second)},
		{"purgatory-expiry-secs", "how long an event is held for its git data", delay(&node.Expiry, 1, time.Second)},
		{"sync-bootstrap-relay-url", "relay to sync every repository from, besides those it lists", relay(&node.Sync.Bootstrap)},
		{"sync-base-backoff-secs", "first pause before reconnecting to a relay, which then doubles", delay(&node.Sync.Backoff, 1, time.Second)},
		{"sync-max-backoff-secs", "longest pause before reconnecting to a relay", delay(&node.Sync.BackoffCap, 1, time.Second)},
		{"sync-disable-negentropy", "read other relays' history in pages, never with NIP-77", toggle(&node.Sync.DisableNegentropy)},
		{"sync-plus-enabled", "also follow threads on their participants' relays (GRASP-03)", toggle(&node.Sync.Plus)},
		{"user-index-relays", "where to look up participants' relay lists; may repeat", relays(&node.Sync.UserIndexes)},
		{"archive-all", "host every repository found, even if it does not name this node (GRASP-05)", toggle(&node.Archive.All)},
		{"archive-whitelist", "archive these, each an npub, npub/identifier or identifier; may repeat", patterns(&node.Archive.Whitelist)},
		{"archive-grasp-services", "archive the repositories of these hosts; may repeat", sites(&node.Archive.Services)},
		{readOnlySetting, "host only what is archived; by default true if anything is", derivedToggle(&node.Archive.ReadOnly)},
		{pullRequestsSetting, "host pull requests under /prs/, also for repositories elsewhere (GRASP-06)", toggle(&node.HostPullRequests)},
		{"sync-allow-non-global-targets", "let the node fetch and sync from loopback and private addresses", toggle(&config.AllowNonGlobalTargets)},
		{linkListenSetting, "where linked nodes may connect; a bare host means port " + linkPort, optional(linkListen(&config.LinkListen))},
		{linkPeersSetting, "linked nodes, each name:role:key or name:role:key@host:port; may repeat", linkPeers(&node.Links.Peers)},
		{whitelistSetting, "take no new repository but these, each an npub, npub/identifier or identifier; may repeat", listedPatterns(entries, patterns, policy.AllowedRepository)},
		{blacklistSetting, "neither take nor serve these repositories, written the same way; may repeat", listedPatterns(entries, blacklistPatterns, policy.BannedRepository)},
		{bannedKeysSetting, "neither take nor serve the events of these keys; may repeat", listedKeys(entries, policy.BannedKey)},
		{"admins", "keys that may change the policy by NIP-86; may repeat", keys(&config.Admins)},
		{privateSetting, "serve only members (GRASP-08)", mode(entries, policy.PrivateMode)},
		{membersSetting, "keys that may use a private node; may repeat", listedKeys(entries, policy.Member)},
		{retentionSetting, "how long what is removed or banned is kept, in case it returns", delay(&node.Retention, 1, time.Second)},
		{ignoreDeletionsSetting, "store requests to delete and to vanish without acting on them", toggle(&node.IgnoreDeletions)},
		quotaRow(entries, policy.OwnerRepositories, "repositories for one owner; 0 is no bound, as for every quota"),
		quotaRow(entries, policy.OwnerBytes, "git data for one owner"),
		quotaRow(entries, policy.NodeRepositories, "repositories on the node"),
		quotaRow(entries, policy.NodeBytes, "git data on the node"),
		quotaRow(entries, policy.ObjectBytes, "largest git object"),
		quotaRow(entries, policy.AuthorEventBytes, "stored events of one author"),
		quotaRow(entries, policy.NodeEventBytes, "stored events on the node"),
		quotaRow(entries, policy.AddressUploadBytes, "refs/nostr uploads that no event has claimed, from one address"),
		quotaRow(entries, policy.NodeUploadBytes, "such uploads from everyone"),
		quotaRow(entries, policy.FreeBytes, "free disk below which writes pause"),
		{"unlimited-cidrs", "clients exempt from rate and connection limits; may repeat", networks(&config.UnlimitedCIDRs)},
		{connectionsSetting, "websockets open at once; more than the default counts as the default", capped(&config.MaxConnections, limits.Connections)},
		{eventBytesSetting, "largest event, up to 32 MiB", size(&node.MaxEventBytes, 1, 32*limits.MiB)}, // well within what storage can hold
		{"max-push-bytes", "largest pack, pushed or fetched", size(&node.MaxPushBytes, 1, 1<<50)},
		{socketMemorySetting, "memory for all websockets together, beyond which those that hold the most are closed", size(&config.SocketMemoryBytes, leastSocketMemoryBytes, 1<<50)},
		{"git-memory-bytes", "memory for all git processes together, beyond which they queue; by default half of the machine's", derivedSize(&config.GitMemoryBytes)},
		{"housekeeping-delay-secs", "wait before tidying a repository that has changed", delay(&config.HousekeepingDelay, 0, time.Second)},
		{"log-level", "debug, info, warn or error", logLevel(&config.LogLevel)},
		{"log-format", "text or json", logFormat(&config.LogFormat)},
		{"record", "file in which to record the node, for graspd sim replay", optional(path(&config.RecordPath, "file"))},
		{loopIntervalSetting, "accepted for ngit-grasp's sake and ignored, since timers are exact", ignoredNumber()},
	}
}

// overrides reads "a.org:10,60,b.org:2,5", in which commas part both the hosts and each host's limits.
func overrides(field *map[nip34.Domain]actors.DomainLimits) value {
	return value{
		placeholder: "host:n,n", list: true,
		initial: joined(slices.Sorted(maps.Keys(*field)), func(domain nip34.Domain) string {
			return fmt.Sprintf("%s:%d,%d", domain, (*field)[domain].Concurrent, (*field)[domain].PerMinute)
		}),
		expected: fmt.Sprintf("host:concurrent,rate with no port and numbers from 1 to %d, such as github.com:10,60", mostWhole),
		set: func(text string) bool {
			*field = map[nip34.Domain]actors.DomainLimits{}
			for rest := items(text); len(rest) > 0; rest = rest[2:] {
				colon := strings.LastIndex(rest[0], ":")
				if colon < 0 || len(rest) < 2 {
					return false
				}
				domain, hostOK := parseDomain(strings.TrimSpace(rest[0][:colon]))
				concurrent, concurrentOK := parseWhole(strings.TrimSpace(rest[0][colon+1:]), 1)
				perMinute, rateOK := parseWhole(rest[1], 1)
				if !hostOK || !concurrentOK || !rateOK {
					return false
				}
				(*field)[domain] = actors.DomainLimits{Concurrent: concurrent, PerMinute: perMinute}
			}
			return true
		},
	}
}

// parseDomain goes by way of a source's URL, so that the result is the key that the hunt looks up.
func parseDomain(host string) (nip34.Domain, bool) {
	if ip, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && ip.Is6() {
		host = "[" + ip.String() + "]"
	} else if strings.ContainsAny(host, ":/@?#*") {
		return "", false
	}
	source, ok := nip34.ParseSourceURL("https://" + host)
	return source.Domain(), ok
}
