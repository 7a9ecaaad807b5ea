package bare

import (
	"os"

	"graspd/gitproto/git"
)

// view is the objects that a git command sees.
type view struct {
	folder string
	// quarantine, if set, is a scratch folder whose objects git sees on top of the
	// repository's, and the only place where it writes.
	quarantine string
}

// quarantine makes a view with an empty quarantine, for the caller to discard.
func (store *Store) quarantine(visit visit) (view, error) {
	view := view{folder: visit.folder, quarantine: store.scratchPath()}
	return view, os.MkdirAll(packFolder(view.quarantine), folderMode)
}

// aim points a command at the view. The repository is named by relative paths,
// so that git stays with it if it is removed and another takes its name.
func (view view) aim(command git.Command) git.Command {
	command.Directory = view.folder
	command.Environment = append(command.Environment, "GIT_DIR=.")
	if view.quarantine != "" {
		command.Environment = append(command.Environment,
			"GIT_OBJECT_DIRECTORY="+objectFolder(view.quarantine), "GIT_ALTERNATE_OBJECT_DIRECTORIES=objects")
	}
	return command
}
