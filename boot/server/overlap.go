package server

import (
	"fmt"
	"path/filepath"

	"graspd/boot/config"
)

// checkApart refuses folders of events or repositories that would hold anything else of the node's.
func checkApart(settings *config.Config) error {
	type place struct{ noun, path string }
	data := place{"the data directory (--data-dir)", settings.DataDir}
	git := place{"the git folder (--git-data-path)", settings.GitDir()}
	events := place{"the events' folder (--relay-data-path)", settings.EventsDir()}
	for _, pair := range [][2]place{{git, data}, {events, data}, {git, events}, {events, git}} {
		outer, inner := pair[0], pair[1]
		if way, err := filepath.Rel(resolve(outer.path), resolve(inner.path)); err == nil && filepath.IsLocal(way) {
			return fmt.Errorf("%s, %s, must not be or contain %s, %s", outer.noun, outer.path, inner.noun, inner.path)
		}
	}
	return nil
}

// resolve follows the links in as much of a path as exists.
func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolve(parent), filepath.Base(path))
	}
	return path
}
