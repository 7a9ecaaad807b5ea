package bare

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// WriteTar writes the capture for ExtractTar. The same repositories give the
// same bytes. It fails with ErrDamaged rather than pass on a pack that has rotted.
func (capture *Capture) WriteTar(out io.Writer) error {
	writer := tarWriter{Writer: tar.NewWriter(out), capture: capture, firstNames: map[uint64]string{}}
	for _, folder := range capture.folders {
		files, err := objectFiles(filepath.Join(capture.root, folder.path))
		if err != nil {
			return err
		} else if len(files) != folder.fileCount {
			return fmt.Errorf("%s was cleared while it was being read", capture.root)
		}
		for _, name := range slices.Concat([]string{"HEAD", "packed-refs"}, visible(files)) {
			if err := writer.add(path.Join(folder.path, name)); err != nil {
				return err
			}
		}
	}
	return writer.Close()
}

type tarWriter struct {
	*tar.Writer
	capture *Capture
	// firstNames are those under which shared files have been written, by inode.
	firstNames map[uint64]string
}

func (writer tarWriter) add(name string) error {
	file, err := os.Open(filepath.Join(writer.capture.root, name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	header := &tar.Header{Name: name, Mode: fileMode, Size: info.Size()}
	if strings.HasSuffix(name, ".idx") {
		header.ModTime = info.ModTime() // it orders the packs
	}
	if inode := info.Sys().(*syscall.Stat_t).Ino; writer.firstNames[inode] != "" {
		return writer.WriteHeader(&tar.Header{Typeflag: tar.TypeLink, Name: name, Linkname: writer.firstNames[inode]})
	} else if writer.capture.shared[inode] {
		writer.firstNames[inode] = name
	}
	if err := writer.WriteHeader(header); err != nil {
		return err
	}
	if path.Ext(name) == "" {
		_, err = io.Copy(writer, file)
	} else if err = copyChecked(writer, file, info.Size()); errors.Is(err, errChecksum) {
		err = fmt.Errorf("%s: %w: it %w", name, ErrDamaged, err)
	}
	return err
}
