package bare

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

// memberSyntax leaves out all that could make git run or read something else: config, hooks and alternates.
var memberSyntax = regexp.MustCompile(`^(` + folderPattern + `)/(HEAD|packed-refs|` + objectFilePattern + `)$`)

// ExtractTar durably fills a root, which no Store has open, with what WriteTar
// wrote. It refuses any other name or kind of file, and replaces nothing.
func ExtractTar(root string, in io.Reader) error {
	archive := tar.NewReader(in)
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return syncFolders(root)
		} else if err != nil {
			return err
		}
		if err := extract(root, header, archive); err != nil {
			return fmt.Errorf("%.400q: %w", header.Name, err)
		}
	}
}

func extract(root string, header *tar.Header, content io.Reader) error {
	parts := memberSyntax.FindStringSubmatch(header.Name)
	if parts == nil {
		return errors.New("no repository has such a file")
	}
	folder, path := filepath.Join(root, parts[1]), filepath.Join(root, header.Name)
	if parts[2] == "HEAD" {
		err := errors.Join(os.MkdirAll(packFolder(folder), folderMode), os.Mkdir(filepath.Join(folder, "refs"), folderMode))
		if err := errors.Join(err, writeSynced(filepath.Join(folder, "config"), []byte(configuration))); err != nil {
			return err
		}
	}
	switch {
	case header.Typeflag == tar.TypeLink && memberSyntax.MatchString(header.Linkname):
		return linkOrCopy(filepath.Join(root, header.Linkname), path)
	case header.Typeflag != tar.TypeReg:
		return errors.New("it is neither a plain file nor a second name for one")
	}
	if err := os.MkdirAll(filepath.Dir(path), folderMode); err != nil {
		return err
	}
	if header.ModTime.Unix() == 0 {
		return createFile(path, content, time.Now())
	}
	return createFile(path, content, header.ModTime)
}

func createFile(path string, content io.Reader, modifiedAt time.Time) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, os.Chtimes(path, modifiedAt, modifiedAt), file.Sync(), file.Close())
}

// syncFolders flushes the names in a folder, and in all below it.
func syncFolders(root string) error {
	return fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case name == "lost+found":
			return fs.SkipDir
		case err != nil || !entry.IsDir():
			return err
		}
		return syncPaths(filepath.Join(root, name))
	})
}
