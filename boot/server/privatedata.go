package server

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/storage"
)

// AdmitPrivateData is asked before a private node's repositories are imported.
// It fails if that would publish them.
var AdmitPrivateData = control.Procedure[struct{}, struct{}]{Route: "/protections/admit-private"}

// privateMarkerName is the file that shows a git folder to be a private node's.
// Exported events have no place to say so, and serve nothing without their repositories.
const privateMarkerName = "GRASPD-PRIVATE"

// IsPrivateGitFolder reports whether a folder of repositories is a private node's.
// The first release left no marker, so without one it asks the event store beside
// the folder. It fails if the folder is graspd's and that store cannot tell.
func IsPrivateGitFolder(path string) (bool, error) {
	if hasPrivateMarker(path) {
		return true, nil
	}
	git, err := inspect(path)
	if err != nil || git.mark == "" {
		return false, err
	}
	neighbour := config.Config{DataDir: filepath.Dir(path)}
	events, err := inspect(neighbour.EventsDir())
	if err != nil {
		return false, err
	}
	if events.mark != git.mark {
		return false, errors.New("its event store is not beside it")
	}
	rules, err := storage.ReadPolicy(events.path)
	if err != nil {
		return false, err
	}
	return config.ProtectionsIn(rules).Private(), nil
}

func hasPrivateMarker(path string) bool {
	_, err := os.Lstat(filepath.Join(path, privateMarkerName))
	return err == nil
}

func markPrivate(gitDir string, private bool) error {
	path := filepath.Join(gitDir, privateMarkerName)
	switch {
	case private == hasPrivateMarker(gitDir):
		return nil
	case private:
		return errors.Join(os.WriteFile(path, nil, 0o600), syncPath(gitDir))
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// admitPrivateData lets a private node take the data, and also a stopped one that
// serves nothing yet. That one then remembers it as if it had been private itself.
func (server *Server) admitPrivateData(context.Context, struct{}) (none struct{}, err error) {
	if server.remembered.Protections.Private() || server.settings.Protections().Private() {
		return none, nil
	}
	frozen := server.events.Freeze()
	defer frozen.Close()
	_, served, err := frozen.Repositories()
	if err != nil {
		return none, err
	}
	if !server.offline || len(served) > 0 {
		return none, errors.New("these are a private node's repositories, and this node is public. " +
			"To keep them private, start this node with --private-mode and --private-members first. To publish them, add --private-mode=false to this command")
	}
	protections := maps.Clone(server.remembered.Protections)
	protections.AddPrivate()
	if err := server.writeProtections(protections); err != nil {
		return none, err
	}
	return none, markPrivate(server.settings.GitDir(), true)
}
