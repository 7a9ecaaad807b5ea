package parcel

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"

	"graspd/gitproto/bare"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

var errSpoiled = errors.New("the start of the pack is no longer kept")

// spool is a pack that is arriving: a heading in JSON, and then the batches so far.
// Its name is how many of the pack's bytes are durable. Any beyond those are a crash's torn tail.
type spool struct {
	*os.File
	heading
	headingBytes int64
}

type heading struct {
	Wants, Haves []nip34.ObjectID
	Pack         linkwire.Pack
}

func spoolName(offset int64) string { return strconv.FormatInt(offset, 10) }

// newSpool is a draft until it is first extended.
func (office *Office) newSpool(heading heading) (spool, error) {
	text, err := json.Marshal(heading)
	if err != nil {
		return spool{}, err
	}
	file, err := office.store.Draft()
	if err != nil {
		return spool{}, err
	}
	if _, err := file.Write(text); err != nil {
		return spool{}, errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	return spool{File: file, heading: heading, headingBytes: int64(len(text))}, nil
}

func (office *Office) openSpool(into nip34.Repository, offset int64) (spool, error) {
	file, err := os.OpenFile(office.store.ShelfPath(bare.Incoming, into, spoolName(offset)), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return spool{}, errSpoiled
	} else if err != nil {
		return spool{}, err
	}
	opened, decoder := spool{File: file}, json.NewDecoder(file)
	err = decoder.Decode(&opened.heading)
	opened.headingBytes = decoder.InputOffset()
	if err == nil {
		_, err = file.ReadAt(make([]byte, 1), opened.headingBytes+offset-1)
	}
	if err != nil {
		return spool{}, errors.Join(fmt.Errorf("%w: %w", errSpoiled, err), file.Close())
	}
	return opened, nil
}

// brokenOff returns the request that resumes a repository's transfer, or a zero one.
func (office *Office) brokenOff(into nip34.Repository) (linkwire.GetPack, error) {
	names, err := office.store.ShelvedFor(bare.Incoming, into)
	if err != nil || len(names) == 0 {
		return linkwire.GetPack{}, err
	}
	offset, err := strconv.ParseInt(names[0], 10, 64)
	if err != nil {
		return linkwire.GetPack{}, errSpoiled
	}
	spool, err := office.openSpool(into, offset)
	if err != nil {
		return linkwire.GetPack{}, err
	}
	return linkwire.GetPack{Repository: into, Wants: spool.Wants, Haves: spool.Haves, Resume: spool.Pack, Offset: offset}, spool.Close()
}

// extend stores a batch durably, and only then counts it.
func (office *Office) extend(into nip34.Repository, spool spool, batch linkwire.Batch) error {
	if _, err := spool.WriteAt(batch.Data, spool.headingBytes+batch.Offset); err != nil {
		return err
	}
	if err := spool.Sync(); err != nil {
		return err
	}
	return office.store.Shelve(bare.Incoming, into, spool.Name(), spoolName(batch.Offset+int64(len(batch.Data))))
}

// start reads the pack's first bytes.
func (spool spool) start(bytes int64) io.Reader {
	return io.NewSectionReader(spool.File, spool.headingBytes, bytes)
}
