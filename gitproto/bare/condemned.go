package bare

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sort"
	"time"

	"graspd/messages/nip34"
)

// A repository's list of condemned objects is those that nothing reached at its
// last review. A header has the review's Unix time and a digest of what it saw. Then each
// object has a line, in order and of one width, so that it can be found and reprieved in place.
const (
	condemnedName = "graspd-unreachable"
	headerFormat  = "%020d %064x\n"
	headerBytes   = 20 + 1 + 64 + 1
	idDigits      = 40
	lineBytes     = idDigits + 2
	condemnedMark = '-'
	reprievedMark = '+'
)

func condemnedFile(folder string) string { return filepath.Join(folder, condemnedName) }

// lastReview is the list's header.
type lastReview struct {
	at time.Time
	// saw is zero if the next review is needed even if nothing changes on disk.
	saw [sha256.Size]byte
}

func (held contents) digest() (sum [sha256.Size]byte) {
	hash := sha256.New()
	_, _ = fmt.Fprint(hash, held.refs.Objects(), held.loose) // a hash takes all it is given
	for _, pack := range held.packs {
		hash.Write([]byte(pack.name()))
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// readLastReview dates a repository that has had none from its creation.
func readLastReview(folder string) (lastReview, error) {
	if file, err := os.Open(condemnedFile(folder)); err == nil {
		defer file.Close()
		var seconds int64
		var saw []byte
		if _, err := fmt.Fscanf(file, "%d %x\n", &seconds, &saw); err == nil && len(saw) == sha256.Size {
			return lastReview{at: time.Unix(seconds, 0), saw: [sha256.Size]byte(saw)}, nil
		}
	}
	info, err := os.Stat(filepath.Join(folder, "config"))
	if err != nil {
		return lastReview{}, err
	}
	return lastReview{at: info.ModTime()}, nil
}

// condemned is the list's lines.
type condemned []byte

func readCondemned(folder string) (condemned, error) {
	content, err := os.ReadFile(condemnedFile(folder))
	if errors.Is(err, fs.ErrNotExist) || (err == nil && len(content) < headerBytes) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return content[headerBytes:], nil
}

func (list condemned) has(id nip34.ObjectID) bool {
	at, found := sort.Find(len(list)/lineBytes, func(i int) int { return bytes.Compare([]byte(id), list[i*lineBytes:][:idDigits]) })
	return found && list[at*lineBytes+idDigits] == condemnedMark
}

func encodeCondemned(review lastReview, ordered []nip34.ObjectID) []byte {
	content := fmt.Appendf(nil, headerFormat, review.at.Unix(), review.saw)
	for _, id := range ordered {
		content = append(append(content, id...), condemnedMark, '\n')
	}
	return content
}

// reprieve must come before looking objects up. Then either a pruning under way
// sees the reprieve and gives up, or it is over and the look-up finds them gone.
// The caller holds the files.
func reprieve(folder string, ids []nip34.ObjectID) (err error) {
	file, err := os.OpenFile(condemnedFile(folder), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	line, changed := make([]byte, lineBytes), false
	for _, id := range ids {
		// The search ends by reading the line that it found.
		at, found := sort.Find(int(info.Size()-headerBytes)/lineBytes, func(i int) int {
			if err == nil {
				_, err = file.ReadAt(line, int64(headerBytes+i*lineBytes))
			}
			return bytes.Compare([]byte(id), line[:idDigits])
		})
		if err == nil && found && line[idDigits] == condemnedMark {
			_, err = file.WriteAt([]byte{reprievedMark}, int64(headerBytes+at*lineBytes+idDigits))
			changed = true
		}
	}
	if err == nil && changed {
		err = file.Sync()
	}
	return err
}
