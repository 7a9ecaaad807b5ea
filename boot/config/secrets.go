package config

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"graspd/messages/wire"
)

// ngit-grasp's names for the node's key. It has no flag, since anyone can read a process's arguments.
const (
	ownerKeySetting    = "relay-owner-nsec"
	ownerKeyFile       = ".relay-owner.nsec"
	ownerKeyCredential = "relay_owner_nsec"
)

// OwnerKey is a key that the operator brings, for a node that has none yet. It is zero if there is none.
type OwnerKey struct {
	// Path is the file that holds it. Without one, Secret is the key.
	Path   string
	Secret wire.Secret
	Origin string
	// Incidental is set if the file was only found lying there.
	Incidental bool
}

// findOwnerKey looks where ngit-grasp does, in its order, and then in the data
// directory. It reads no file, since only a node needs the right to.
func findOwnerKey(chosen layer, process variables, dataDir string) (OwnerKey, error) {
	exists := func(path string) bool { _, err := os.Lstat(path); return err == nil }
	credentials := process["CREDENTIALS_DIRECTORY"].Text
	if path := filepath.Join(credentials, ownerKeyCredential); credentials != "" && exists(path) {
		return OwnerKey{Path: path, Origin: "the systemd credential " + ownerKeyCredential}, nil
	}
	if entry, found := chosen[ownerKeySetting]; found {
		secret, err := wire.ParseSecret(strings.TrimSpace(entry.Text))
		if err != nil {
			return OwnerKey{}, fmt.Errorf("%s: %w", entry.Origin, err)
		}
		return OwnerKey{Secret: secret, Origin: entry.Origin}, nil
	}
	for _, path := range []string{ownerKeyFile, filepath.Join(dataDir, ownerKeyFile)} {
		if exists(path) {
			return OwnerKey{Path: path, Origin: path, Incidental: true}, nil
		}
	}
	return OwnerKey{}, nil
}

var (
	pastedKey = regexp.MustCompile(`(?is)nsec1\w{20,}|-----BEGIN.*`)
	urlLogin  = regexp.MustCompile(`(://)[^/,]*@|[^/,:]*:[^/,]*@`)
	urlQuery  = regexp.MustCompile(`\?[^,\s=]*=[^,\s]*`)
)

// withoutSecrets hides what may have been pasted into the wrong setting.
func withoutSecrets(text string) string {
	text = urlLogin.ReplaceAllString(withoutKeys(text), "$1…@")
	return urlQuery.ReplaceAllString(text, "?…")
}

func withoutKeys(text string) string {
	return pastedKey.ReplaceAllString(text, "(a secret, not shown)")
}
