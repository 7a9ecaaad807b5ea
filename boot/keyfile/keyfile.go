// Package keyfile keeps a signing key in a file that only its owner can read.
// It must never replace an existing file, nor put a file's contents in an error.
package keyfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"graspd/boot/textfile"
	"graspd/messages/wire"
)

// LoadOrCreate reads an nsec or hex key from the file. If there is no file, it
// makes a key, which is on disk by the time it returns.
func LoadOrCreate(path string) (secret wire.Secret, created bool, err error) {
	fresh, err := wire.NewSecret()
	if err != nil {
		return wire.Secret{}, false, fmt.Errorf("make a key: %w", err)
	}
	return LoadOrStore(path, fresh)
}

// LoadOrStore is LoadOrCreate for a caller who has a key to offer.
func LoadOrStore(path string, offered wire.Secret) (secret wire.Secret, created bool, err error) {
	if secret, err = load(path); !errors.Is(err, fs.ErrNotExist) {
		return secret, false, err
	}
	switch err := create(path, offered); {
	case errors.Is(err, fs.ErrExist): // another process got there first
		secret, err = load(path)
		return secret, false, err
	case err != nil:
		return wire.Secret{}, false, fmt.Errorf("create key file %s: %w", path, err)
	}
	return offered, true, nil
}

// Read returns the key in another program's file, and leaves even its mode alone.
func Read(path string) (wire.Secret, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return wire.Secret{}, fmt.Errorf("read key file: %w", err)
	}
	secret, err := wire.ParseSecret(strings.TrimSpace(text))
	if err != nil {
		return wire.Secret{}, fmt.Errorf("key file %s: %w", path, err)
	}
	return secret, nil
}

func load(path string) (wire.Secret, error) {
	secret, err := Read(path)
	if err != nil {
		return wire.Secret{}, err
	}
	if err := tighten(path); err != nil {
		return wire.Secret{}, fmt.Errorf("other users can read or change the key file; give it mode 0600: %w", err)
	}
	return secret, nil
}

func tighten(path string) error {
	const groupAndOthers = 0o077
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Mode()&groupAndOthers == 0 {
		return err
	}
	return os.Chmod(path, info.Mode().Perm()&^groupAndOthers)
}

// create links a finished file into place. Unlike a rename, a link fails if the
// name is taken, and unlike an exclusive open it never shows half a key.
func create(path string, secret wire.Secret) error {
	folder := filepath.Dir(path)
	if err := makeFolder(folder); err != nil {
		return err
	}
	draft, err := os.CreateTemp(folder, ".key-*") // mode 0600
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(secret.Nsec() + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	// The loser of a race syncs too, since it is about to sign with the winner's key.
	return errors.Join(os.Link(draft.Name(), path), syncFolder(folder))
}

// makeFolder is a durable os.MkdirAll.
func makeFolder(folder string) error {
	parent := filepath.Dir(folder)
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) || parent == folder {
		return err
	}
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(folder, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(parent)
}

func syncFolder(folder string) error {
	handle, err := os.Open(folder)
	if err != nil {
		return err
	}
	return errors.Join(handle.Sync(), handle.Close())
}
