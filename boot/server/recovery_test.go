package server

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"graspd/boot/audit"
	"graspd/boot/config"
	"graspd/messages/limits"
	"graspd/storage"
)

// crashedConfig has a copy of an open event store, which is what a crash leaves.
func crashedConfig(t *testing.T) config.Config {
	t.Helper()
	settings, original := testConfig(t), t.TempDir()
	store, err := storage.Open(original, quiet)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	if err := (folder{path: settings.EventsDir()}).setMark("a node's"); err != nil {
		t.Fatal(err)
	}
	files, err := os.ReadDir(original)
	for _, file := range files {
		err = errors.Join(err, copyStart(filepath.Join(original, file.Name()), filepath.Join(settings.EventsDir(), file.Name())))
	}
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

// copyStart leaves out the many megabytes of zeros with which a new store's logs end.
func copyStart(from, to string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, 2*limits.MiB))
	return errors.Join(err, os.WriteFile(to, start, 0o600))
}

func TestACrashIsRememberedUntilTheRefsHaveBeenLookedOver(t *testing.T) {
	settings := crashedConfig(t)
	refused := settings
	refused.BindAddress = mustStart(t, testConfig(t)).Site().Host
	if server, err := Start(t.Context(), refused, "test", quiet); err == nil {
		t.Fatal("it started on an address in use", server.Close())
	}

	next := &Server{settings: settings, log: quiet, offline: true}
	defer next.Close()
	if err := next.openData(t.Context()); err != nil {
		t.Fatal(err)
	}
	if !next.needsRecovery() {
		t.Fatal("the refused start has hidden the crash")
	}
	next.recovery(audit.Node{Events: next.events, Disk: next.disk})()
	if next.needsRecovery() {
		t.Error("the refs would be looked over at every start")
	}
}
