// Package gitmodules finds what a .gitmodules file could do to someone who
// clones with submodules. It must never object to a mere mistake, such as a URL
// that leads nowhere, since a history keeps its mistakes for ever.
package gitmodules

import (
	"fmt"
	"regexp"
	"strings"
)

// rule is one form of attack on a client.
type rule struct {
	// message is the id under which git fsck reports the like.
	message string
	pattern *regexp.Regexp
	danger  string
}

// rules has the rules for each key of a submodule, and under "name" those for its name.
var rules = map[string][]rule{
	"name": {
		// CVE-2018-11235.
		{"gitmodulesName", regexp.MustCompile(`^$|\x00|(^|[/\\])\.\.($|[/\\])`), "would put its repository outside its own folder in .git/modules"},
	},
	"path": {
		// CVE-2018-17456.
		{"gitmodulesPath", regexp.MustCompile(`^-`), "git would take for an option"},
		// CVE-2025-48384.
		{"gitmodulesPath", regexp.MustCompile(`\r$`), "ends in a carriage return, so that git would check out somewhere else"},
	},
	"update": {
		// CVE-2019-19604.
		{"gitmodulesUpdate", regexp.MustCompile(`^!`), "runs a command"},
	},
	"url": {
		// CVE-2018-17456.
		{"gitmodulesUrl", regexp.MustCompile(`^-`), "git would take for an option"},
		// CVE-2017-1000117.
		{"gitmodulesUrl", regexp.MustCompile(`(?i)^((ssh|git|git\+ssh|ssh\+git)://\[?(-|%2d)|\[-)`), "has a host that ssh or a proxy would take for an option"},
		{"gitmodulesUrl", regexp.MustCompile(`^ext::`), "runs a command"},
		// CVE-2020-5260 and CVE-2024-52006. A relative URL may be appended to an HTTP one.
		{
			"gitmodulesUrl", regexp.MustCompile(`(?is)^(\.\.?[/\\]|git://|(http|ftp)s?:[:/]).*([\r\n]|%0[ad])`),
			"has a line break, which would forge a request for another host's password",
		},
		// CVE-2020-11008, in its three forms: no host, no scheme, and a relative URL that climbs over the host.
		{"gitmodulesUrl", regexp.MustCompile(`^((http|ftp)s?::[^:]*|(http|ftp)s?)://([^/?#@]*@)?($|[/?#])`), leaksPassword},
		{"gitmodulesUrl", regexp.MustCompile(`^(http|ftp)s?::($|[^a-zA-Z]|[a-zA-Z0-9+.-]+($|[^a-zA-Z0-9+.:-]|:/?($|[^/])))`), leaksPassword},
		{"gitmodulesUrl", regexp.MustCompile(`^(\.[/\\])*\.\.[/\\](\.\.?[/\\])*[:/]`), leaksPassword},
	},
}

const leaksPassword = "leaves out the scheme or the host, so that git would send any host's password"

// Check returns an error that describes the first attack in a .gitmodules file.
// The error quotes the file's text, and can be shown to anyone.
func Check(content string) error {
	if err := checkEntries(content); err != nil || !strings.Contains(content, "\xff") {
		return err
	}
	// Reading a blob, some builds of git take this byte for the end of the file, and so of the line.
	return checkEntries(strings.ReplaceAll(content, "\xff", "\n"))
}

func checkEntries(content string) error {
	for entry := range entries(content) {
		name, isSubmodule := strings.CutPrefix(entry.section, "submodule.")
		if !isSubmodule || entry.key == "name" {
			continue
		}
		if entry.key == "" {
			entry.key, entry.value = "name", name
		}
		for _, rule := range rules[entry.key] {
			if rule.pattern.MatchString(entry.value) {
				return fmt.Errorf("%s: submodule %.40q has the %s %.80q, which %s", rule.message, name, entry.key, entry.value, rule.danger)
			}
		}
	}
	return nil
}
