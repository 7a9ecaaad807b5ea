package config

import (
	"cmp"
	"path/filepath"
)

// EventsDir is the event store's folder.
func (config *Config) EventsDir() string {
	return cmp.Or(config.RelayDataPath, filepath.Join(config.DataDir, "events"))
}

// GitDir is the repositories' folder.
func (config *Config) GitDir() string {
	return cmp.Or(config.GitDataPath, filepath.Join(config.DataDir, "git"))
}

// KeyFile holds the node's secret key.
func (config *Config) KeyFile() string { return filepath.Join(config.DataDir, "node.nsec") }

// LinkKeyFile holds the secret by which linked nodes know this one, if it has any.
func (config *Config) LinkKeyFile() string { return filepath.Join(config.DataDir, "link.key") }
