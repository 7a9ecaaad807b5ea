package backup

import (
	"bufio"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"filippo.io/age"

	"graspd/messages/wire"
)

// heading is a manifest's first line. Each further one is the id of the archive's next chunk.
type heading struct {
	Key     key         `json:"key"`
	Node    wire.PubKey `json:"node"`
	TakenAt time.Time   `json:"taken_at"`
}

func (k key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

func (k *key) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(k)) {
		return errors.New("a line is not 64 hex digits")
	}
	_, err := hex.Decode(k[:], text)
	return err
}

func writeManifest(out io.Writer, head heading, fill func(list func(chunkID) error) error) error {
	if err := json.NewEncoder(out).Encode(head); err != nil {
		return err
	}
	return fill(func(id chunkID) error {
		_, err := fmt.Fprintf(out, "%x\n", id[:])
		return err
	})
}

// openArchive reads the manifest's heading, and returns the archive, whose chunks are checked as they are read.
func (vault *vault) openArchive(ctx context.Context, identities []age.Identity, progress func(bytes int64)) (heading, *partReader, error) {
	manifest, err := vault.read(manifestName, identities)
	if err != nil {
		return heading{}, nil, err
	}
	damaged := func(err error) error { return fmt.Errorf("%s is damaged: %w", vault.pathOf(manifestName), err) }
	var head heading
	lines := bufio.NewScanner(manifest)
	lines.Scan()
	if err := errors.Join(lines.Err(), json.Unmarshal(lines.Bytes(), &head)); err != nil {
		return heading{}, nil, errors.Join(damaged(err), manifest.Close())
	}
	return head, &partReader{Closer: manifest, next: func() ([]byte, error) {
		if err := context.Cause(ctx); err != nil {
			return nil, err
		}
		if !lines.Scan() && lines.Err() == nil {
			return nil, io.EOF
		}
		var id key
		if err := errors.Join(lines.Err(), id.UnmarshalText(lines.Bytes())); err != nil {
			return nil, damaged(err)
		}
		chunk, err := vault.readChunk(chunkID(id), head.Key, identities)
		progress(int64(len(chunk)))
		return chunk, err
	}}, nil
}
