package parcel

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
)

// ErrBadBatch is an answer that does not fit its request, or its own digest. What came before it is kept.
var ErrBadBatch = errors.New("the batch is not what was asked for")

// Take checks the answer to a request, stores it durably and returns the next
// request. After the last batch it puts the pack through the intake instead, and
// is done. An error drops a pack that is at fault, and keeps one that is not.
func (office *Office) Take(request linkwire.GetPack, batch linkwire.Batch) (next linkwire.GetPack, done bool, err error) {
	if err := check(request, batch); err != nil {
		return linkwire.GetPack{}, false, err
	}
	err = office.take(request, batch)
	// One node's bad offer does not undo what another has sent.
	if err == nil && last(batch) || atFault(err) && batch.Pack == request.Resume {
		err = errors.Join(err, office.Drop(request.Repository))
	}
	if err != nil || last(batch) {
		return linkwire.GetPack{}, err == nil, err
	}
	office.trim(bare.Incoming, time.Now())
	request.Resume, request.Offset = batch.Pack, batch.Offset+int64(len(batch.Data))
	return request, false, nil
}

// Drop forgets the transfer into a repository, if there is one.
func (office *Office) Drop(into nip34.Repository) error {
	return office.store.Unshelve(into, bare.Incoming)
}

func check(request linkwire.GetPack, batch linkwire.Batch) error {
	var expected int64
	if batch.Pack == request.Resume {
		expected = request.Offset
	}
	switch size := int64(len(batch.Data)); {
	case batch.Offset != expected:
		return fmt.Errorf("%w: it starts at %d, not %d", ErrBadBatch, batch.Offset, expected)
	case size == 0 || size > limits.LinkBatchBytes || batch.Offset+size > batch.Pack.Bytes:
		return fmt.Errorf("%w: it has %d bytes, from %d of %d", ErrBadBatch, size, batch.Offset, batch.Pack.Bytes)
	case sha256.Sum256(batch.Data) != batch.Digest:
		return fmt.Errorf("%w: it does not match its digest", ErrBadBatch)
	}
	return nil
}

func atFault(err error) bool {
	return errors.Is(err, bare.ErrBadPack) || errors.Is(err, bare.ErrTooLarge) || errors.Is(err, bare.ErrLacksWanted)
}

func (office *Office) take(request linkwire.GetPack, batch linkwire.Batch) error {
	into := request.Repository
	if batch.Pack.Bytes > office.maxPackBytes {
		return fmt.Errorf("%w: %d bytes are over this node's limit of %d (max-push-bytes)", bare.ErrTooLarge, batch.Pack.Bytes, office.maxPackBytes)
	}
	if batch.Offset == 0 && last(batch) {
		return office.deliver(request, batch, func() io.Reader { return bytes.NewReader(batch.Data) })
	}
	arrival := bare.Arrival{Into: into, Wanted: request.Wants, Origin: bare.Origin{Purpose: bare.Hunted}}
	if err := office.store.Foresee(office.open, arrival, batch.Pack.Bytes, batch.Pack.Bytes-batch.Offset); err != nil {
		return err
	}
	if batch.Offset == 0 {
		return office.startAfresh(request, batch)
	}
	spool, err := office.openSpool(into, batch.Offset)
	if err != nil {
		return err
	}
	defer spool.Close()
	switch {
	case spool.Pack != batch.Pack:
		return errSpoiled
	case last(batch):
		// It is not stored, so that there is something left to ask for if the intake has to wait.
		return office.deliver(request, batch, func() io.Reader { return io.MultiReader(spool.start(batch.Offset), bytes.NewReader(batch.Data)) })
	}
	return office.extend(into, spool, batch)
}

func (office *Office) startAfresh(request linkwire.GetPack, batch linkwire.Batch) error {
	if err := office.Drop(request.Repository); err != nil {
		return err
	}
	spool, err := office.newSpool(heading{Wants: request.Wants, Haves: request.Haves, Pack: batch.Pack})
	if err != nil {
		return err
	}
	defer spool.Close()
	return errors.Join(office.extend(request.Repository, spool, batch), os.RemoveAll(spool.Name()))
}

// deliver reads the whole pack twice: for its digest, and for the intake.
func (office *Office) deliver(request linkwire.GetPack, batch linkwire.Batch, read func() io.Reader) error {
	digest := sha256.New()
	if _, err := io.Copy(digest, read()); err != nil {
		return err
	}
	if merkle.Hash(digest.Sum(nil)) != batch.Pack.Digest {
		return fmt.Errorf("%w: it does not match its digest", bare.ErrBadPack)
	}
	// The other node gives those of the wants that it serves.
	_, err := office.store.Intake(office.open, bare.Delivery{
		Into: request.Repository, Pack: read(), MaxBytes: office.maxPackBytes,
		Wanted: request.Wants, Partial: true, Origin: bare.Origin{Purpose: bare.Hunted},
	})
	return err
}
