// Package config turns flags, the environment and files into a node's settings,
// all from one table. It must never hand out a value that it has not checked,
// nor pass over one that it does not understand.
package config

import (
	"log/slog"
	"net/netip"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Config is everything that an operator chooses.
type Config struct {
	DataDir string
	// GitDataPath and RelayDataPath are empty unless those folders lie outside the data directory.
	GitDataPath, RelayDataPath string
	OwnerKey                   OwnerKey
	BindAddress                string
	// TLSCert and TLSKey are both paths, or both empty.
	TLSCert, TLSKey string
	// TrustedProxyCIDRs are believed about whom they forward for.
	TrustedProxyCIDRs []netip.Prefix
	// Node.Site has no host when no domain is given: the server then derives it
	// from the address it bound.
	Node                  actors.Settings
	AllowNonGlobalTargets bool
	// UnlimitedCIDRs are clients exempt from rate and connection limits.
	UnlimitedCIDRs []netip.Prefix
	LogLevel       slog.Level
	LogFormat      LogFormat
	// Policy is the entries that the settings make.
	Policy []policy.Entry
	// Admins may change the policy by NIP-86.
	Admins []wire.PubKey
	// MetricsEnabled is false if metrics are served nowhere.
	MetricsEnabled bool
	// MetricsBindAddress is empty if metrics are served beside everything else.
	MetricsBindAddress string
	// Name and Description are the operator's words for the node, and may be empty.
	Name, Description string
	// LinkListen is empty unless linked nodes may dial this one.
	LinkListen string
	// HousekeepingDelay is how long after a start, or a change, a repository is looked at.
	HousekeepingDelay time.Duration
	// MaxConnections bounds the websockets that are open at once.
	MaxConnections int
	// SocketMemoryBytes bounds what all websockets hold in memory together.
	SocketMemoryBytes int64
	// GitMemoryBytes bounds the memory that git processes are expected to need
	// together. Zero leaves it to the node, which goes by the machine's memory.
	GitMemoryBytes int64
	// RecordPath is empty unless the node is to be recorded.
	RecordPath string
	// Origins has the flag, variable or file of each setting that the operator
	// gave. It tells a default that was chosen from one that was left to apply.
	Origins map[string]string
}

// LogFormat is how log records are written.
type LogFormat string

// The log formats.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Default is the configuration of an operator who chooses nothing.
func Default() Config {
	return Config{
		DataDir:     "./data",
		BindAddress: "127.0.0.1:7334",
		Node:        actors.DefaultSettings(nip34.Site{}),
		LogLevel:    slog.LevelInfo,
		LogFormat:   LogText,
		Policy:      defaultPolicy(),

		MetricsEnabled:    true,
		MaxConnections:    limits.Connections,
		HousekeepingDelay: time.Minute,
		SocketMemoryBytes: limits.DefaultSocketMemoryBytes,
	}
}
