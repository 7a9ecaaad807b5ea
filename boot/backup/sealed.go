package backup

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path"
	"syscall"

	"filippo.io/age"
)

// The manifest and the chunks are sealed: each ends in the SHA-256 of its name
// and its bytes as stored. So damage shows without any key, and gives nothing away.
func newSeal(name string) hash.Hash {
	seal := sha256.New()
	seal.Write([]byte(name + "\n"))
	return seal
}

// write puts a sealed file in place in one step, and returns its size. The caller syncs its folder.
func (vault *vault) write(name string, to Recipients, fill func(io.Writer) error) (int64, error) {
	draft := path.Join(draftsName, rand.Text())
	file, err := vault.root.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, privateFile)
	if err != nil {
		return 0, vault.explain(err)
	}
	defer func() { _, _ = file.Close(), vault.root.Remove(draft) }() // needed only after a failure
	seal, buffered := newSeal(name), bufio.NewWriter(file)
	if err := to.encrypt(io.MultiWriter(buffered, seal), fill); err != nil {
		return 0, err
	}
	_, _ = buffered.Write(seal.Sum(nil)) // Flush repeats its error
	if err := errors.Join(buffered.Flush(), file.Sync()); err != nil {
		return 0, err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err := errors.Join(err, file.Close(), vault.root.MkdirAll(path.Dir(name), privateFolder)); err != nil {
		return 0, vault.explain(err)
	}
	return size, vault.explain(vault.root.Rename(draft, name))
}

type readCloser struct {
	io.Reader
	io.Closer
}

// open checks a file's seal, and returns what comes before it.
func (vault *vault) open(name string) (io.ReadCloser, error) {
	file, size, err := vault.openPlainFile(name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	size = max(0, size-sha256.Size)
	seal, found := newSeal(name), make([]byte, sha256.Size)
	if _, err = io.CopyN(seal, file, size); err == nil {
		_, err = io.ReadFull(file, found)
	}
	if err == nil && !bytes.Equal(seal.Sum(nil), found) {
		err = errors.New("it does not match its checksum")
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s is damaged: %w", vault.pathOf(name), err), file.Close())
	}
	return readCloser{io.NewSectionReader(file, 0, size), file}, nil
}

// openPlainFile does not wait on a named pipe.
func (vault *vault) openPlainFile(name string, flags int) (*os.File, int64, error) {
	file, err := vault.root.OpenFile(name, flags|syscall.O_NONBLOCK, privateFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, missingError(vault.pathOf(name))
	} else if err != nil {
		return nil, 0, vault.explain(err)
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fmt.Errorf("%s is not a plain file", vault.pathOf(name))
	}
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	return file, info.Size(), nil
}

// missingError is the path of a file that a backup should have.
type missingError string

func (path missingError) Error() string { return string(path) + " is missing" }
func (missingError) Unwrap() error      { return fs.ErrNotExist }

// read opens a sealed file, and decrypts it if there are identities.
func (vault *vault) read(name string, identities []age.Identity) (io.ReadCloser, error) {
	sealed, err := vault.open(name)
	if err != nil || len(identities) == 0 {
		return sealed, err
	}
	content, err := age.Decrypt(sealed, identities...)
	if _, stranger := errors.AsType[*age.NoIdentityMatchError](err); stranger {
		err = errors.New("it was not encrypted to any key in the --identity file")
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot decrypt %s: %w", vault.pathOf(name), err), sealed.Close())
	}
	return readCloser{content, sealed}, nil
}
