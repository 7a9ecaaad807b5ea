package config

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"graspd/messages/limits"
)

// A restriction is a variable of ngit-grasp's or ngit-relay's that graspd
// cannot honour, and that restricts a node at some of its values.
type restriction struct {
	restricts func(value string) bool
	// instead says what graspd does, and what comes nearest.
	instead string
}

// ngitDefaultLimit is ngit-grasp's default for both of the limits that use it.
// Generated environments spell defaults out, so it does not count as a choice.
const ngitDefaultLimit = 500

// restrictions are by name, without the prefix.
var restrictions = map[string]restriction{
	"AUTH_REQUIRED":           {notOff, "graspd requires authentication with --private-mode and --private-members"},
	"ARCHIVE_RETENTION_SECS":  {notDefaultRetention, "graspd's setting for that is --" + retentionSetting},
	"RELAY_MAX_SUBSCRIPTIONS": {below(limits.Subscriptions), fmt.Sprintf("graspd allows each websocket %d subscriptions", limits.Subscriptions)},
	"RELAY_FILTER_LIMIT":      {below(ngitDefaultLimit), "graspd sends all that a filter asks for, as fast as the client reads"},
	"SYNC_RECURSIVE_DESCENDANT_LIMIT": {
		below(ngitDefaultLimit), "graspd has no such bound on threads, but --sync-plus-enabled=false keeps it off their participants' relays",
	},
	"GRASP06_MAX_BYTES_PER_REF": {notOff, "graspd bounds such pushes with --max-push-bytes and --quota-address-upload-bytes"},
	"PROACTIVE_SYNC_GIT":        {isOff, "graspd always fetches from the servers that a repository lists"},
	"PROACTIVE_SYNC_NOSTR":      {isOff, "graspd always syncs with the relays that a repository lists"},
}

var (
	// harmless matches names that may look restrictive and are not: ngit-grasp's
	// tuning of things that graspd does not have, the addresses that Kubernetes
	// makes up for each service, and the secrets of people's own scripts.
	harmless = regexp.MustCompile(`^(PRIVATE_PUBLIC_ORIGIN$|BLACKLIST_AUTO_RESTORE$|DELETION_REQUEST_RETENTION_|GRASP_P_)` +
		`|(^|_)(SERVICE_HOST|PORT)(_|$)|PRIVATE_?KEY`)
	// restrictive matches the words with which people name a restriction.
	restrictive = regexp.MustCompile(`(^|_)(PRIVATE|QUOTA|READ_?ONLY|(WHITE|ALLOW|BLACK|BLOCK|DENY)_?LIST|(DISABLE|NO)_METRICS|METRICS_DISABLED?)(_|$)`)
)

func isOff(value string) bool {
	on := true
	return toggle(&on).set(value) && !on
}

func notOff(value string) bool { return !isOff(value) }

func notDefaultRetention(value string) bool {
	return value != strconv.Itoa(int(limits.DefaultRetention.Seconds()))
}

// below counts a value that is no number as restrictive too, since its meaning is unknown.
func below(least int) func(string) bool {
	return func(value string) bool {
		number, err := strconv.ParseUint(value, 10, 64)
		return err != nil || number < uint64(least)
	}
}

// checkIgnored refuses variables that are no settings, if they were meant to
// restrict the node. It would otherwise run more open than its operator thinks.
// Their values may be secrets, and are never shown.
func (all variables) checkIgnored(chosen layer) error {
	var refusals []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		value := strings.TrimSpace(all[name].Text)
		if value == "" || isHonoured(name) {
			continue
		}
		if cause := whyRestrictive(name, value, chosen); cause != "" {
			refusals = append(refusals, fmt.Sprintf("%s asks for a restriction that would not be applied: %s", all[name].Origin, cause))
		}
	}
	if len(refusals) == 0 {
		return nil
	}
	return fmt.Errorf("%s. To start without a restriction, unset its variable", strings.Join(refusals, ". Also, "))
}

// whyRestrictive returns the remedy for an ignored variable, or nothing if it restricts nothing.
func whyRestrictive(name, value string, chosen layer) string {
	prefix, key, ours := cutPrefix(name)
	if !ours {
		prefix = ownPrefix
		if key = afterMistypedPrefix(name); key == "" {
			return ""
		}
	}
	key = shouted(key)
	if known, found := restrictions[key]; found {
		if known.restricts(value) {
			return known.instead
		}
		return ""
	}
	if harmless.MatchString(key) {
		return ""
	}
	if meant, found := meantProtection(key); found {
		_, givenToo := chosen[meant.setting]
		if givenToo || !meant.mayProtect(value) {
			return ""
		}
		return fmt.Sprintf("it is not a setting, but %s%s is", prefix, shouted(meant.setting))
	}
	if restrictive.MatchString(key) && notOff(value) {
		return "it is not a setting, and graspd serve --help lists those that are"
	}
	return ""
}

// afterMistypedPrefix returns the setting in a name such as GRASP_PRIVATE_MODE, or nothing.
// The prefix may have one wrong letter, or its letters out of order. Two wrong
// letters would take in other programs' variables, such as GRAPH_MAX_CONNECTIONS.
func afterMistypedPrefix(name string) string {
	first, key, _ := strings.Cut(shouted(name), "_")
	prefix := first + "_"
	mistyped := editDistance(prefix, ownPrefix) <= 1 || slices.Equal(sortedLetters(prefix), sortedLetters(ownPrefix))
	if !mistyped || !isVariable(key) {
		return ""
	}
	return key
}

func sortedLetters(word string) []byte { return slices.Sorted(slices.Values([]byte(word))) }

// meantProtection finds the protective setting that a name misspells or cuts short.
func meantProtection(key string) (protection, bool) {
	const mostEdits = 3
	meant := cmp.Or(ngitAliases[key], dashed(key))
	nearest, _ := Nearest(meant)
	// A name that differs by a whole word, as METRICS_TOP_N_REPOS does, is more likely another thing.
	if editDistance(meant, nearest) > mostEdits && !strings.HasPrefix(nearest, meant+"-") {
		return protection{}, false
	}
	all := protections()
	at := slices.IndexFunc(all, func(each protection) bool { return each.setting == nearest })
	if at < 0 {
		return protection{}, false
	}
	return all[at], true
}

// mayProtect reports whether a value would protect the node under the setting's right name, or cannot be read.
func (each protection) mayProtect(value string) bool {
	config := Default()
	row, _ := lookUpIn(table(&config), each.setting)
	return !row.value.set(value) || config.Protections()[each.setting] != ""
}
