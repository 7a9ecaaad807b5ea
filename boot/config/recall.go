package config

import (
	"fmt"
	"maps"
	"strings"
)

// Public reports whether the operator has said outright that the node is not private.
func (config *Config) Public() bool {
	return config.Origins[privateSetting] != "" && !config.Protections().Private()
}

// Forgotten returns those of a node's earlier protections that the
// configuration neither has nor says anything about.
func (config *Config) Forgotten(earlier Protections) Protections {
	current, forgotten := config.Protections(), Protections{}
	for setting, value := range earlier {
		_, has := current[setting]
		if !has && config.Origins[setting] == "" {
			forgotten[setting] = value
		}
	}
	if config.Public() {
		delete(forgotten, membersSetting)
	}
	return forgotten
}

// CheckPrivacy refuses to make private data public by omission.
func (config *Config) CheckPrivacy(earlier Protections) error {
	forgotten := config.Forgotten(earlier)
	if !forgotten.Private() {
		return nil
	}
	if forgotten[membersSetting] == "" {
		forgotten[membersSetting] = "NPUB,NPUB"
	}
	return fmt.Errorf("the data in %s has been served privately, and these settings would serve all of it to anyone. "+
		"To keep it private, start the node with its --config file, or add %s. To publish it, add --%s=false",
		config.DataDir, strings.Join(forgotten.Flags(), " "), privateSetting)
}

// Recall compares the configuration with the node's earlier protections. It
// returns those to remember from now on, and a warning for each that is missing.
// A forgotten one is remembered until the operator gives its setting a value,
// so that a second restart does not hide it.
func (config *Config) Recall(earlier Protections) (remember Protections, warnings []string) {
	remember = config.Protections()
	forgotten := config.Forgotten(earlier)
	values, defaults := valuesOf(config), valuesOf(new(Default()))
	for _, each := range protections() {
		value, had := earlier[each.setting]
		_, has := remember[each.setting]
		_, isForgotten := forgotten[each.setting]
		origin := config.Origins[each.setting]
		restoring, lifting := flagWith(each.setting, value), flagWith(each.setting, defaults[each.setting])
		switch {
		case !had || has:
		case isForgotten && each.staysInForce(value):
			warnings = append(warnings, fmt.Sprintf("%s is no longer set. Its default could destroy data, so its last value stays in force: "+
				"add %s to keep that, or start once with %s to end it", each.setting, restoring, lifting))
		case isForgotten:
			warnings = append(warnings, fmt.Sprintf("%s is no longer set, so %s: add %s to bring it back, or start once with %s to end this warning",
				each.setting, each.without, restoring, lifting))
		case origin != "":
			warnings = append(warnings, fmt.Sprintf("%s is now %q (from %s), so %s; %s brings it back",
				each.setting, values[each.setting], origin, each.without, restoring))
		}
	}
	maps.Copy(remember, forgotten)
	return remember, warnings
}

// KeepData gives back their earlier values to the forgotten settings whose
// defaults would destroy data. A warning would come too late for those.
func (config *Config) KeepData(earlier Protections) error {
	forgotten := config.Forgotten(earlier)
	for _, each := range protections() {
		value, isForgotten := forgotten[each.setting]
		if !isForgotten || !each.staysInForce(value) {
			continue
		}
		row, _ := lookUpIn(table(config), each.setting)
		if !row.value.set(value) {
			return row.reject(given{Text: value, Origin: "the node's record of its last start"})
		}
	}
	return nil
}

func (each protection) staysInForce(value string) bool {
	row, _ := lookUp(each.setting)
	return each.destroys != nil && each.destroys(value, row.value.initial)
}
