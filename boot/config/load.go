package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/knadh/koanf/v2"
	"github.com/spf13/pflag"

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
func Load(flags *pflag.FlagSet, environment []string) (config Config, warnings []string, err error) {
	process := processVariables(environment)
	file, err := readDotenv(".env", process)
	if err != nil {
		return Config{}, nil, err
	}
	layers := slices.Concat(file.layers(), process.layers(), []layer{flagLayer(flags)})
	merged, err := merge(layers)
	if err != nil {
		return Config{}, nil, err
	}
	if entry, found := merged.Get(configSetting).(given); found && entry.Text != "" {
		lowest, err := readTOML(ExpandHome(entry.Text))
		if err != nil {
			return Config{}, nil, fmt.Errorf("config file (from %s): %w", entry.Origin, err)
		}
		if merged, err = merge(slices.Insert(layers, 0, lowest)); err != nil {
			return Config{}, nil, err
		}
	}

	config = Default()
	for _, row := range table(&config) {
		if entry, found := merged.Get(row.name).(given); found && !row.value.set(strings.TrimSpace(entry.Text)) {
			return Config{}, nil, row.reject(entry)
		}
	}
	config.Node.Backoff = min(config.Node.Backoff, config.Node.BackoffCap)
	config.Node.Sync.Backoff = min(config.Node.Sync.Backoff, config.Node.Sync.BackoffCap)
	readOnly, chosen := merged.Get(readOnlySetting).(given)
	if err := settleReadOnly(&config.Node.Archive, readOnly, chosen); err != nil {
		return Config{}, nil, err
	}

	warnings = slices.Concat(process.unknown(), file.unknown())
	if merged.Exists(loopIntervalSetting) {
		warnings = append(warnings, loopIntervalSetting+" has no effect: timers are exact, and nothing polls")
	}
	return config, warnings, nil
}

// merge lets later layers override earlier ones.
func merge(layers []layer) (*koanf.Koanf, error) {
	merged := koanf.New(".")
	for _, source := range layers {
		if err := merged.Load(source, nil); err != nil {
			return nil, fmt.Errorf("merge settings: %w", err)
		}
	}
	return merged, nil
}

func (row *setting) reject(entry given) error {
	return fmt.Errorf("%s cannot be %s (from %s): expected %s", row.name, wire.Excerpt(entry.Text), entry.Origin, row.value.expected)
}
