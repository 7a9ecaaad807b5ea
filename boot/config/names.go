package config

import (
	"slices"
	"strings"
)

// settings is the table at its defaults, for callers that need only names and descriptions.
func settings() []setting { return table(new(Default())) }

// lookUp finds a setting by any spelling of its name.
func lookUp(key string) (setting, bool) { return lookUpIn(settings(), key) }

func lookUpIn(rows []setting, key string) (setting, bool) {
	at := slices.IndexFunc(rows, func(row setting) bool { return row.name == dashed(key) })
	if at < 0 {
		return setting{}, false
	}
	return rows[at], true
}

func dashed(key string) string { return strings.ReplaceAll(strings.ToLower(key), "_", "-") }

func shouted(name string) string { return strings.ReplaceAll(strings.ToUpper(name), "-", "_") }

// Nearest returns the setting that a mistyped or shortened name most likely meant, if any.
func Nearest(key string) (name string, found bool) {
	const shortestPart = 4
	key = dashed(key)
	fewest := len(key)/3 + 1
	var holder string
	for _, row := range settings() {
		if edits := editDistance(key, row.name); edits < fewest {
			name, fewest = row.name, edits
		}
		if holder == "" && len(key) >= shortestPart && strings.Contains(row.name, key) {
			holder = row.name
		}
	}
	if name == "" {
		name = holder
	}
	return name, name != ""
}

func editDistance(from, to string) int {
	row := make([]int, len(to)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(from) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(to) {
			if from[i] != to[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(to)]
}
