package bare

import (
	"io/fs"
	"os"
	"strings"
)

// Recognise reports whether a folder holds repositories, and only ones that a
// Store made. Git itself writes a longer configuration into each of its own.
func Recognise(root string) bool {
	folder := os.DirFS(root)
	var repositories int
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == "lost+found", (path == "tmp" || path == cacheName) && entry.IsDir():
			return fs.SkipDir
		case err != nil:
			return err
		case !entry.IsDir() && strings.Contains(path, "/"):
			return fs.ErrInvalid
		case !entry.IsDir() || !strings.HasSuffix(path, ".git"):
			return nil
		}
		if text, err := fs.ReadFile(folder, path+"/config"); err != nil || string(text) != configuration {
			return fs.ErrInvalid
		}
		repositories++
		return fs.SkipDir
	})
	return err == nil && repositories > 0
}
