package bare

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"graspd/messages/nip34"
)

// replica is a repository at one moment: a scratch repository with no refs,
// whose objects are hard links. Nothing that the node does afterwards changes it.
type replica struct {
	folder string
	files  []string
	refs   nip34.Refs
	// flaw says what is wrong with the original, apart from its objects.
	flaw error
}

// replicate fills a scratch folder, which the caller discards.
func (visit visit) replicate(into string) (replica, error) {
	visit.files.RLock()
	defer visit.files.RUnlock()
	if _, err := os.Stat(visit.folder); errors.Is(err, fs.ErrNotExist) || visit.removed() {
		return replica{}, ErrNoRepository
	}
	made := replica{folder: into}
	if made.refs, made.flaw = readFrame(visit.folder); made.flaw == nil {
		made.flaw = checkLost(visit.folder)
	}
	var err error
	if made.files, err = objectFiles(visit.folder); err != nil {
		return replica{}, err
	}
	err = errors.Join(os.MkdirAll(packFolder(into), folderMode), os.Mkdir(filepath.Join(into, "refs"), folderMode),
		os.WriteFile(filepath.Join(into, "HEAD"), encodeHead(nip34.DefaultHead), fileMode))
	for _, name := range made.files {
		if err == nil {
			err = linkOrCopy(filepath.Join(visit.folder, name), filepath.Join(into, name))
		}
	}
	return made, err
}

// readFrame reads the refs, and checks the rest of what makes a folder a repository.
func readFrame(folder string) (nip34.Refs, error) {
	refs, err := readRefs(folder)
	if errors.Is(err, ErrNoRepository) {
		return refs, errors.New("HEAD is missing")
	} else if err != nil {
		return refs, err
	}
	if _, err := nip34.ParseRefName(string(refs.Head)); err != nil {
		return refs, errors.New("HEAD names no branch")
	}
	if _, err := encodePackedRefs(refs); err != nil {
		return nip34.Refs{}, err
	}
	_, err = os.Stat(packFolder(folder))
	return refs, err
}

// linkOrCopy keeps the modification time, which orders packs.
func linkOrCopy(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), folderMode); err != nil || os.Link(from, to) == nil {
		return err
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	return createFile(to, source, info.ModTime())
}

var errChecksum = errors.New("does not match its checksum")

// copyChecked copies a pack or an index, each of which ends in the SHA-1 of the rest.
func copyChecked(out io.Writer, file io.Reader, size int64) error {
	if size < sha1.Size {
		return errChecksum
	}
	sum, trailer := sha1.New(), make([]byte, sha1.Size)
	if _, err := io.CopyN(io.MultiWriter(out, sum), file, size-sha1.Size); err != nil {
		return err
	}
	if _, err := io.ReadFull(file, trailer); err != nil {
		return err
	}
	if !bytes.Equal(sum.Sum(nil), trailer) {
		return errChecksum
	}
	_, err := out.Write(trailer)
	return err
}

// checkSum checks one of a replica's files, unless it is a loose object.
func (replica replica) checkSum(name string) error {
	if filepath.Ext(name) == "" {
		return nil
	}
	return checkSummary(replica.folder, name)
}
