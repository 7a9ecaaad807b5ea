package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// signature is how the recorder begins a file.
const signature = `{"Recording":`

// rotated is where a full recording goes.
func rotated(path string) string { return path + ".1" }

// file is the recording on disk. It ends with a whole line whenever no write is under way.
type file struct {
	path string
	// handle is nil after a rotation, until the next write.
	handle *os.File
	bytes  int64
}

// checkOurs fails if something other than a recording, or an empty file, is at the path.
func checkOurs(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	handle, err := os.Open(path)
	if err != nil {
		return err
	}
	defer handle.Close()
	start, err := io.ReadAll(io.LimitReader(handle, int64(len(signature))))
	if err == nil && len(start) > 0 && string(start) != signature {
		err = fmt.Errorf("%s is not a recording as graspd wrote it: move it away, or record to another file", path)
	}
	return err
}

func (f *file) open() (err error) {
	if err := checkOurs(f.path); err != nil {
		return err
	}
	if f.handle, err = os.OpenFile(f.path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		return err
	}
	if err := f.prepare(); err != nil {
		return errors.Join(err, f.close())
	}
	return nil
}

func (f *file) prepare() error {
	if err := syscall.Flock(int(f.handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return fmt.Errorf("another node is recording to %s", f.path)
	} else if err != nil {
		return fmt.Errorf("lock %s: %w", f.path, err)
	}
	// It holds events that the node does not serve.
	if err := f.handle.Chmod(0o600); err != nil {
		return err
	}
	info, err := f.handle.Stat()
	if err != nil {
		return err
	}
	if f.bytes = info.Size(); f.bytes == 0 {
		return nil
	}
	newline, last := []byte("\n"), make([]byte, 1)
	if _, err := f.handle.ReadAt(last, f.bytes-1); err != nil || bytes.Equal(last, newline) {
		return err
	}
	return f.append(newline) // a crash tore the last line
}

func (f *file) append(lines []byte) error {
	if f.handle == nil {
		if err := f.open(); err != nil {
			return err
		}
	}
	if _, err := f.handle.Write(lines); err != nil {
		return errors.Join(err, f.handle.Truncate(f.bytes))
	}
	f.bytes += int64(len(lines))
	return nil
}

func (f *file) rotate() error {
	if err := errors.Join(checkOurs(f.path), checkOurs(rotated(f.path))); err != nil {
		return err
	}
	// An operator may have taken the file away.
	if err := os.Rename(f.path, rotated(f.path)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	f.bytes = 0
	return f.close()
}

func (f *file) close() error {
	if f.handle == nil {
		return nil
	}
	defer func() { f.handle = nil }()
	return f.handle.Close()
}
