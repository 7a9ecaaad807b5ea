package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/knadh/koanf/v2"
	"github.com/spf13/pflag"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// given is a setting's text and where it came from. koanf copies only exported fields.
type given struct{ Text, Origin string }

// A layer is what one source says, by setting name. It is a koanf.Provider.
type layer map[string]given

func (source layer) Read() (map[string]any, error) {
	values := make(map[string]any, len(source))
	for name, entry := range source {
		values[name] = entry
	}
	return values, nil
}

func (layer) ReadBytes() ([]byte, error) { return nil, errors.ErrUnsupported }

// Load reads the flags that AddFlags defined, then the environment (in the form
// of os.Environ), then ".env" in the working directory, then the TOML file. The
// first to give a setting decides it. The warnings name what had no effect.
// A variable that has no effect, but was meant to restrict the node, is an error.
func Load(flags *pflag.FlagSet, environment []string) (config Config, warnings []string, err error) {
	loaded, err := loadForServing(flags, environment)
	return loaded.config, loaded.warnings, err
}

// LoadForCommand is Load for a command that serves nobody, such as a backup.
// Variables that have no effect expose nothing there, and do not stop it.
func LoadForCommand(flags *pflag.FlagSet, environment []string) (Config, error) {
	loaded, err := load(flags, environment)
	return loaded.config, err
}

func loadForServing(flags *pflag.FlagSet, environment []string) (outcome, error) {
	loaded, err := load(flags, environment)
	if err != nil {
		return outcome{}, err
	}
	return loaded, loaded.variables.checkIgnored(loaded.chosen)
}

// outcome is a configuration, with the sources' words that decided it.
type outcome struct {
	config    Config
	chosen    layer
	warnings  []string
	variables variables
}

func load(flags *pflag.FlagSet, environment []string) (outcome, error) {
	process := processVariables(environment)
	file, err := readDotenv(".env", process)
	if err != nil {
		return outcome{}, err
	}
	layers := slices.Concat(file.layers(), process.layers(), []layer{flagLayer(flags)})
	chosen, err := merge(layers)
	if err != nil {
		return outcome{}, err
	}
	if entry := chosen[configSetting]; entry.Text != "" {
		lowest, err := readTOML(ExpandHome(entry.Text))
		if err != nil {
			return outcome{}, fmt.Errorf("config file (from %s): %w", entry.Origin, err)
		}
		layers = slices.Insert(layers, 0, lowest)
		if chosen, err = merge(layers); err != nil {
			return outcome{}, err
		}
	}
	config, err := apply(chosen)
	if err != nil {
		return outcome{}, err
	}
	if config.OwnerKey, err = findOwnerKey(chosen, process, config.DataDir); err != nil {
		return outcome{}, err
	}
	warnings := slices.Concat(process.unknown(), file.unknown(), linkWarnings(&config), overriddenPublic(&config, layers))
	if _, found := chosen[loopIntervalSetting]; found {
		warnings = append(warnings, loopIntervalSetting+" has no effect: timers are exact, and nothing polls")
	}
	return outcome{config, chosen, warnings, process.over(file)}, nil
}

// apply checks each setting alone, and then those that bear on each other.
func apply(chosen layer) (Config, error) {
	config := Default()
	config.Origins = map[string]string{}
	for name, entry := range chosen {
		config.Origins[name] = entry.Origin
	}
	for _, row := range table(&config) {
		if entry, found := chosen[row.name]; found && !row.value.set(strings.TrimSpace(entry.Text)) {
			return Config{}, row.reject(entry)
		}
	}
	config.Node.Backoff = min(config.Node.Backoff, config.Node.BackoffCap)
	config.Node.Sync.Backoff = min(config.Node.Sync.Backoff, config.Node.Sync.BackoffCap)
	readOnly, found := chosen[readOnlySetting]
	err := errors.Join(settleReadOnly(&config.Node.Archive, readOnly, found), settleSite(&config, chosen), settlePrivacy(&config, chosen), checkSocketMemory(&config))
	return config, err
}

// checkSocketMemory refuses a budget under which the sender of the largest event would be closed.
func checkSocketMemory(config *Config) error {
	// An event is counted as it is read and again once parsed, and part of the budget is kept for results.
	const budgetPerEventByte = 8
	least := budgetPerEventByte * int64(config.Node.MaxEventBytes)
	if config.SocketMemoryBytes >= least {
		return nil
	}
	return fmt.Errorf("%s (from %s) must be at least %d times %s, or large events could not be sent: raise it to %dMiB, or lower %[4]s to %[6]dKiB",
		socketMemorySetting, config.Origins[socketMemorySetting], budgetPerEventByte, eventBytesSetting,
		(least+limits.MiB-1)/limits.MiB, config.SocketMemoryBytes/budgetPerEventByte/limits.KiB)
}

// merge lets later layers override earlier ones.
func merge(layers []layer) (layer, error) {
	merged := koanf.New(".")
	for _, source := range layers {
		if err := merged.Load(source, nil); err != nil {
			return nil, fmt.Errorf("merge settings: %w", err)
		}
	}
	chosen := layer{}
	for _, name := range merged.Keys() {
		chosen[name], _ = merged.Get(name).(given)
	}
	return chosen, nil
}

func (row *setting) reject(entry given) error {
	if row.value.complain != nil {
		return fmt.Errorf("%s (from %s): %w", row.name, entry.Origin, row.value.complain(strings.TrimSpace(entry.Text)))
	}
	expected := row.value.expected
	// A long list is cut short in the message, so its first bad entry is named too.
	if all := items(entry.Text); row.value.accepts != nil && len(all) > 1 {
		if bad := slices.DeleteFunc(all, row.value.accepts); len(bad) > 0 {
			expected += "; " + wire.Excerpt(withoutSecrets(bad[0])) + " is not one"
		}
	}
	return fmt.Errorf("%s cannot be %s (from %s): expected %s", row.name, wire.Excerpt(withoutSecrets(entry.Text)), entry.Origin, expected)
}
