package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The prefixes of environment variables. The second is ngit-grasp's.
const (
	ownPrefix  = "GRASPD_"
	ngitPrefix = "NGIT_"
)

// ngitAliases are the settings that ngit-grasp has under other names, by those names without the prefix.
var ngitAliases = map[string]string{"RELAY_MAX_EVENT_SIZE_BYTES": eventBytesSetting}

// variables are those of the process or of a .env file, by name.
type variables map[string]given

func processVariables(environment []string) variables {
	all := variables{}
	for _, entry := range environment {
		name, text, _ := strings.Cut(entry, "=")
		all[name] = given{Text: text, Origin: "the environment variable " + name}
	}
	return all
}

// variableNames are the settings that a variable can give.
func variableNames() []string {
	names := []string{ownerKeySetting}
	for _, row := range settings() {
		names = append(names, row.name)
	}
	return names
}

func isVariable(key string) bool {
	return slices.Contains(variableNames(), dashed(key)) || ngitAliases[key] != ""
}

// isHonoured reports whether a variable, spelled just so, gives a setting.
func isHonoured(name string) bool {
	prefix, key, ours := cutPrefix(name)
	return ours && isVariable(key) && name == prefix+shouted(key)
}

// over returns the variables that are in force: these, and the others where these are empty.
func (all variables) over(others variables) variables {
	merged := maps.Clone(others)
	for name, entry := range all {
		if strings.TrimSpace(entry.Text) != "" {
			merged[name] = entry
		}
	}
	return merged
}

// layers puts ngit-grasp's names below our own. An empty variable counts as
// unset, because templates and compose files are full of them.
func (all variables) layers() (layers []layer) {
	for _, prefix := range []string{ngitPrefix, ownPrefix} {
		source := layer{}
		take := func(key, setting string) {
			if entry := all[prefix+key]; strings.TrimSpace(entry.Text) != "" {
				source[setting] = entry
			}
		}
		for alias, setting := range ngitAliases {
			take(alias, setting)
		}
		for _, setting := range variableNames() {
			take(shouted(setting), setting)
		}
		layers = append(layers, source)
	}
	return layers
}

// unknown warns of variables that look like settings and are not. They cannot
// all be errors: ngit-grasp has settings that we lack, and Kubernetes makes up
// names such as GRASPD_PORT. Their values may be secrets.
func (all variables) unknown() (warnings []string) {
	var foreign []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		prefix, key, ours := cutPrefix(name)
		if !ours || isHonoured(name) {
			continue
		}
		if prefix == ngitPrefix {
			foreign = append(foreign, name)
			continue
		}
		warning := all[name].Origin + " is not a setting, and is ignored"
		if nearest, found := Nearest(key); found {
			warning += fmt.Sprintf("; did you mean %s%s?", ownPrefix, shouted(nearest))
		}
		warnings = append(warnings, warning)
	}
	if len(foreign) > 0 {
		warnings = append(warnings, "graspd has no counterpart of these, and ignores them: "+strings.Join(foreign, ", "))
	}
	return warnings
}

func cutPrefix(name string) (prefix, key string, found bool) {
	for _, prefix := range []string{ownPrefix, ngitPrefix} {
		if key, found := strings.CutPrefix(strings.ToUpper(name), prefix); found {
			return prefix, key, true
		}
	}
	return "", "", false
}
