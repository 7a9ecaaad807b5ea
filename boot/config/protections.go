package config

import (
	"slices"

	"github.com/dustin/go-humanize"

	"graspd/messages/policy"
	"graspd/messages/wire"
)

// A protection is a setting that can make a node safer than its default does.
// Leaving such a setting out is easy and shows nowhere, so a node remembers them.
type protection struct {
	setting string
	// protects reports whether a value is safer than the default. Both are as the table writes them.
	protects func(value, byDefault string) bool
	// without says what holds when the setting has its default.
	without string
	// destroys, if set, reports whether the default would destroy data that the value keeps.
	destroys func(value, byDefault string) bool
}

func differs(value, byDefault string) bool { return value != byDefault }

// lower compares bounds, of which zero or none means that there is no bound.
func lower(value, byDefault string) bool {
	return amountOf(value) > 0 && (amountOf(byDefault) == 0 || amountOf(value) < amountOf(byDefault))
}

func higher(value, byDefault string) bool { return amountOf(value) > amountOf(byDefault) }

// amountOf reads a number or a size. Any other text is zero.
func amountOf(text string) uint64 {
	amount, _ := humanize.ParseBytes(text)
	return amount
}

// protections lists them, the gravest first.
func protections() []protection {
	const (
		unarchived = "those repositories are not archived, and with no archive setting --" + readOnlySetting + " is off, so anyone may announce"
		unbounded  = "the bound is looser, or gone"
		faster     = "other git hosts are asked for more"
	)
	all := []protection{
		{setting: privateSetting, protects: differs, without: "everything is served to anyone"},
		{setting: membersSetting, protects: differs, without: "those keys are not members"},
		{setting: whitelistSetting, protects: differs, without: "anyone may announce a repository"},
		{setting: blacklistSetting, protects: differs, without: "those repositories are taken and served again"},
		{setting: bannedKeysSetting, protects: differs, without: "those keys' events are taken and served again"},
		{setting: retentionSetting, protects: differs, without: "what is removed from now on is kept for the default time", destroys: higher},
		{setting: ignoreDeletionsSetting, protects: differs, without: "requests to delete and to vanish are acted on"},
		{setting: "archive-all", protects: differs, without: unarchived},
		{setting: "archive-whitelist", protects: differs, without: unarchived},
		{setting: "archive-grasp-services", protects: differs, without: unarchived},
		{setting: metricsSetting, protects: differs, without: "metrics are served"},
		{setting: "metrics-bind-address", protects: differs, without: "any metrics are served on the bind address"},
		{setting: certSetting, protects: differs, without: "the node serves plain HTTP"},
		{setting: keySetting, protects: differs, without: "the node serves plain HTTP"},
		{setting: "trusted-proxy-cidrs", protects: differs, without: "a proxy's clients have its address, so blocks and limits cannot tell them apart"},
		{setting: linkPeersSetting, protects: differs, without: "no linked node keeps a copy"},
		{setting: "purgatory-expiry-secs", protects: higher, without: "events that are held from now on expire sooner"},
		{setting: "sync-plus-enabled", protects: differs, without: "the node contacts the relays of threads' participants"},
		{setting: "sync-domain-concurrent", protects: lower, without: faster},
		{setting: "sync-domain-rate-limit", protects: lower, without: faster},
		{setting: "sync-domain-overrides", protects: differs, without: "those git hosts have the same limits as any other"},
		{setting: freeBytesSetting, protects: higher, without: "writes go on until the disk is fuller"},
	}
	bounds := []string{connectionsSetting, eventBytesSetting, "max-push-bytes", socketMemorySetting, "git-memory-bytes"}
	for _, row := range settings() {
		if isQuota(row.name) || slices.Contains(bounds, row.name) {
			all = append(all, protection{setting: row.name, protects: lower, without: unbounded})
		}
	}
	return all
}

// Protections are the values of a node's protective settings, by name and as
// an operator would write them. A setting that protects nothing is left out.
type Protections map[string]string

// Protections returns those that the configuration has.
func (config *Config) Protections() Protections {
	values, defaults := valuesOf(config), valuesOf(new(Default()))
	found := Protections{}
	for _, each := range protections() {
		if each.protects(values[each.setting], defaults[each.setting]) {
			found[each.setting] = values[each.setting]
		}
	}
	return found
}

func valuesOf(config *Config) map[string]string {
	values := map[string]string{}
	for _, row := range table(config) {
		values[row.name] = row.value.initial
	}
	return values
}

// ProtectionsIn returns those that a stored policy's configured entries show.
// They are all that is known of a node that kept no other record.
func ProtectionsIn(stored *policy.Policy) Protections {
	config := Default()
	config.Policy = slices.DeleteFunc(slices.Clone(stored.Entries()), func(entry policy.Entry) bool { return entry.Source != policy.Configured })
	return config.Protections()
}

// Private reports whether private mode is among them.
func (values Protections) Private() bool { return values[privateSetting] != "" }

// AddPrivate puts private mode among them.
func (values Protections) AddPrivate() { values[privateSetting] = "true" }

// Flags spells each one as a shell takes it.
func (values Protections) Flags() (flags []string) {
	for _, each := range protections() {
		if value, found := values[each.setting]; found {
			flags = append(flags, flagWith(each.setting, value))
		}
	}
	return flags
}

func flagWith(setting, value string) string {
	if value == "" {
		return "--" + setting + "="
	}
	return "--" + setting + "=" + wire.ShellWord(value)
}
