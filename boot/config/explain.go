package config

import (
	"cmp"
	"strconv"

	"github.com/spf13/pflag"
)

// Explanation is what Load would decide, and why. It holds no secret.
type Explanation struct {
	Settings []Effective `json:"settings"`
	Warnings []string    `json:"warnings"`
}

// Effective is one setting as the node would use it.
type Effective struct {
	Name string `json:"name"`
	// Value is as an operator would write it, and empty for none.
	Value string `json:"value"`
	// Origin is the flag, variable or file that gave it, or else DefaultOrigin.
	Origin string `json:"origin"`
}

// DefaultOrigin is the origin of a setting that no source gives.
const DefaultOrigin = "default"

// Explain reads the same sources as Load, and fails when it would.
func Explain(flags *pflag.FlagSet, environment []string) (Explanation, error) {
	loaded, err := loadForServing(flags, environment)
	if err != nil {
		return Explanation{}, err
	}
	config, chosen := &loaded.config, loaded.chosen
	config.GitDataPath, config.RelayDataPath = config.GitDir(), config.EventsDir()
	explanation := Explanation{Warnings: append([]string{}, loaded.warnings...)}
	for _, row := range table(config) {
		value, origin := row.value.initial, chosen[row.name].Origin
		switch row.name {
		case configSetting, loopIntervalSetting: // they have no field
			value = chosen[row.name].Text
		case privateSetting:
			// Shown as false, the default could be copied into a file, where it would publish private data.
			if origin == "" {
				value = ""
			}
		case readOnlySetting:
			value = strconv.FormatBool(config.Node.Archive.ReadOnly)
		case basePathSetting:
			if config.Node.Site.BasePath != "" && chosen[row.name].Text == "" {
				origin = chosen[domainSetting].Origin
			}
		}
		explanation.Settings = append(explanation.Settings, Effective{row.name, withoutKeys(value), cmp.Or(origin, DefaultOrigin)})
	}
	key := Effective{Name: ownerKeySetting, Origin: DefaultOrigin}
	if config.OwnerKey.Origin != "" {
		key.Value, key.Origin = "(not shown)", config.OwnerKey.Origin
	}
	explanation.Settings = append(explanation.Settings, key)
	return explanation, nil
}
