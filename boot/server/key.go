package server

import (
	"fmt"
	"log/slog"
	"os"

	"graspd/boot/config"
	"graspd/boot/keyfile"
	"graspd/messages/wire"
)

// loadKey returns the key in the data directory. One that the operator brings
// is copied there first, so that backups have it and commands need no other.
func loadKey(settings *config.Config, log *slog.Logger) (wire.Secret, error) {
	path, brought := settings.KeyFile(), settings.OwnerKey
	if brought.Path != "" {
		var err error
		if brought.Secret, err = keyfile.Read(brought.Path); err != nil {
			if _, missing := os.Stat(path); missing != nil || !brought.Incidental {
				return wire.Secret{}, err
			}
			brought = config.OwnerKey{} // the node has no need of it
		}
	}
	if brought.Secret == (wire.Secret{}) {
		secret, created, err := keyfile.LoadOrCreate(path)
		if created {
			log.Info("created the node's key", "path", path, "npub", secret.Public().Npub())
		}
		return secret, err
	}
	secret, created, err := keyfile.LoadOrStore(path, brought.Secret)
	switch {
	case err != nil:
		return wire.Secret{}, err
	case created:
		log.Info("took the node's key", "from", brought.Origin, "path", path, "npub", secret.Public().Npub())
	case secret == brought.Secret:
	case brought.Incidental:
		log.Warn("ignoring a key that is not the node's own", "ignored", brought.Origin, "path", path)
	default:
		return wire.Secret{}, fmt.Errorf("%s gives the key of %s, but %s holds that of %s: drop the first, or move the file away to change keys",
			brought.Origin, brought.Secret.Public().Npub(), path, secret.Public().Npub())
	}
	return secret, nil
}
