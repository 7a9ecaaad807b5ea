package config

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// The settings that make entries of the policy.
const (
	whitelistSetting  = "repository-whitelist"
	blacklistSetting  = "repository-blacklist"
	bannedKeysSetting = "event-blacklist"
	privateSetting    = "private-mode"
	membersSetting    = "private-members"
	freeBytesSetting  = "min-free-bytes"
	quotaPrefix       = "quota-"
)

// FlagFor names the flag that makes configured entries like this one.
func FlagFor(item policy.Item) string {
	if item.List == policy.Quotas {
		return "--" + quotaSetting(policy.Quota(item.Subject))
	}
	return "--" + map[policy.List]string{
		policy.AllowedRepositories: whitelistSetting, policy.BannedRepositories: blacklistSetting,
		policy.BannedKeys: bannedKeysSetting, policy.Members: membersSetting, policy.Modes: privateSetting,
	}[item.List]
}

func defaultPolicy() []policy.Entry {
	return []policy.Entry{
		configured(policy.AddressUploadBytes.Item(), 1024*limits.MiB),
		configured(policy.NodeUploadBytes.Item(), 10*1024*limits.MiB),
		configured(policy.FreeBytes.Item(), 128*limits.MiB),
	}
}

func configured(item policy.Item, amount int64) policy.Entry {
	return policy.Entry{Item: item, Source: policy.Configured, Amount: amount}
}

func find(entries []policy.Entry, item policy.Item) int {
	return slices.IndexFunc(entries, func(entry policy.Entry) bool { return entry.Item == item })
}

// put keeps an entry in its place, or else removes it.
func put(entries *[]policy.Entry, entry policy.Entry, wanted bool) {
	switch at := find(*entries, entry.Item); {
	case wanted && at < 0:
		*entries = append(*entries, entry)
	case wanted:
		(*entries)[at] = entry
	case at >= 0:
		*entries = slices.Delete(*entries, at, at+1)
	}
}

const keysExpected = "public keys, each an npub or 64 hex digits"

func parseKey(text string) (wire.PubKey, bool) {
	key, err := wire.ParsePubKey(strings.ToLower(text))
	if err != nil {
		key, err = wire.ParseNpub(strings.ToLower(text))
	}
	return key, err == nil && key != wire.PubKey{}
}

func keys(field *[]wire.PubKey) value { return list(field, keysExpected, parseKey, wire.PubKey.Npub) }

// listed keeps one of the policy's lists among the entries.
func listed[T any](entries *[]policy.Entry, name policy.List, of func(*[]T) value, parse func(string) (T, bool), item func(T) policy.Item) value {
	var subjects []T
	for _, entry := range *entries {
		if subject, ok := parse(entry.Subject); ok && entry.List == name {
			subjects = append(subjects, subject)
		}
	}
	return then(of(&subjects), func() {
		for _, subject := range subjects {
			put(entries, configured(item(subject), 0), true)
		}
	})
}

func listedKeys(entries *[]policy.Entry, item func(wire.PubKey) policy.Item) value {
	return listed(entries, item(wire.PubKey{}).List, keys, parseKey, item)
}

func listedPatterns(entries *[]policy.Entry, of func(*[]nip34.Pattern) value, item func(nip34.Pattern) policy.Item) value {
	return listed(entries, item(nip34.Pattern{}).List, of, succeeds(nip34.ParsePattern), item)
}

// strayInIdentifier matches what shows an entry to be a mistyped list, URL or key rather than an identifier.
var strayInIdentifier = regexp.MustCompile(`(?i)npub1\w{58}|^naddr1\w{58}|[\r\n]|^\[?["']|["']\]?$`)

// blacklistPatterns is stricter than patterns. Any text is a valid identifier,
// so a mistyped entry would be taken for one, and would silently ban nothing.
func blacklistPatterns(field *[]nip34.Pattern) value {
	parse := func(text string) (nip34.Pattern, bool) {
		pattern, err := nip34.ParsePattern(text)
		return pattern, err == nil && !strayInIdentifier.MatchString(string(pattern.Identifier))
	}
	const expected = "entries that are each a valid npub, an npub/identifier or an identifier, " +
		"with commas between them and no quotes, URL or prefix (graspd policy ban takes any identifier)"
	return list(field, expected, parse, showPattern)
}

func mode(entries *[]policy.Entry, mode policy.Mode) value {
	on := find(*entries, policy.InMode(mode)) >= 0
	return then(toggle(&on), func() { put(entries, configured(policy.InMode(mode), 0), on) })
}

// then passes on what a value has read.
func then(inner value, store func()) value {
	set := inner.set
	inner.set = func(text string) bool {
		defer store()
		return set(text)
	}
	return inner
}

func quotaSetting(quota policy.Quota) string {
	if quota == policy.FreeBytes {
		return freeBytesSetting
	}
	return quotaPrefix + string(quota)
}

func isQuota(setting string) bool { return strings.HasPrefix(setting, quotaPrefix) }

func quotaRow(entries *[]policy.Entry, quota policy.Quota, meaning string) setting {
	var amount int64
	if at := find(*entries, quota.Item()); at >= 0 {
		amount = (*entries)[at].Amount
	}
	return setting{quotaSetting(quota), meaning, then(quotaAmount(&amount, quota), func() {
		put(entries, configured(quota.Item(), amount), amount > 0)
	})}
}

func quotaAmount(field *int64, quota policy.Quota) value {
	if !strings.HasSuffix(string(quota), "-bytes") {
		return whole(strconv.FormatInt(*field, 10), 0, func(number int) { *field = int64(number) })
	}
	const most = 1 << 50
	amount := value{
		placeholder: "size", initial: "0", expected: "0 for no bound, or a size up to " + showSize(most) + ", such as 65536, 512KiB or 1.5GB",
		set: func(text string) bool {
			bytes, err := humanize.ParseBytes(text)
			*field = int64(bytes)
			// A fraction of a byte must not pass for no bound.
			return sizePattern.MatchString(text) && err == nil && bytes <= most && (bytes > 0 || !strings.ContainsAny(text, "123456789"))
		},
	}
	if *field > 0 {
		amount.initial = showSize(uint64(*field))
	}
	return amount
}

// ParseAmount reads a quota's amount as its flag does.
func ParseAmount(quota policy.Quota, text string) (amount int64, err error) {
	if reader := quotaAmount(&amount, quota); !reader.set(strings.TrimSpace(text)) {
		return 0, fmt.Errorf("%s cannot be %s: expected %s", quota, wire.Excerpt(withoutSecrets(text)), reader.expected)
	}
	return amount, nil
}

// ShowAmount writes a quota's amount as its flag would.
func ShowAmount(quota policy.Quota, amount int64) string { return quotaAmount(&amount, quota).initial }

// overriddenPublic warns of a private node that one lost flag or variable would
// publish, because a lower source says outright that it is public.
func overriddenPublic(config *Config, layers []layer) (warnings []string) {
	if !config.Protections().Private() {
		return nil
	}
	for _, source := range layers {
		if entry := source[privateSetting]; isOff(strings.TrimSpace(entry.Text)) {
			warnings = append(warnings, fmt.Sprintf("%s is on (from %s), but %s says false, and would make the node public if it alone were left: remove it",
				privateSetting, config.Origins[privateSetting], entry.Origin))
		}
	}
	return warnings
}

// settlePrivacy refuses a node that would be less private, or more, than its operator thinks.
func settlePrivacy(config *Config, chosen layer) error {
	private := find(config.Policy, policy.InMode(policy.PrivateMode)) >= 0
	members := slices.ContainsFunc(config.Policy, func(entry policy.Entry) bool { return entry.List == policy.Members })
	switch origin := chosen[privateSetting].Origin; {
	case private && !members:
		return fmt.Errorf("%s is on (from %s), so %s must name somebody", privateSetting, origin, membersSetting)
	case members && !private:
		return fmt.Errorf("%s is set (from %s), but the node would be public: set %s too, or name no members", membersSetting, chosen[membersSetting].Origin, privateSetting)
	case private && config.Node.HostPullRequests:
		return fmt.Errorf("%s is on (from %s), and so is %s (from %s), which takes pushes from anyone: turn one off",
			privateSetting, origin, pullRequestsSetting, chosen[pullRequestsSetting].Origin)
	default:
		return nil
	}
}
