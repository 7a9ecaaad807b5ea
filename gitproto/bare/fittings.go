package bare

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// VerifyFittings returns what is wrong with the files that hold nothing of their
// own, and so are in no replica, but which git believes when it serves a clone.
func (store *Store) VerifyFittings(folder Folder) (problems []string) {
	visit := store.visitFolder(folder)
	defer visit.end()
	visit.files.RLock()
	text, err := os.ReadFile(filepath.Join(visit.folder, "config"))
	if string(text) != configuration && (err == nil || exists(visit.folder)) {
		problems = append(problems, "config is not as the node wrote it")
	}
	visit.files.RUnlock()

	// These arrive whole, by renaming, and housekeeping may take one away at any time.
	summaries, _ := fs.Glob(os.DirFS(visit.folder), "objects/pack/*.bitmap") // the pattern is sound
	for _, name := range append(summaries, "objects/info/commit-graph") {
		if err := checkSummary(visit.folder, name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			problems = append(problems, err.Error())
		}
	}
	return problems
}

func checkSummary(folder, name string) error {
	file, err := os.Open(filepath.Join(folder, name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err == nil {
		err = copyChecked(io.Discard, file, info.Size())
	}
	if err != nil {
		return fmt.Errorf("%s %w", name, err)
	}
	return nil
}
