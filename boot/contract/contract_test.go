// Package contract holds the simulator's git and servers to the behaviour of the
// real ones, by putting the same questions to both. It has only tests, and must
// never ask one of them something that it does not ask the other.
package contract

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"testing"

	"graspd/actors"
	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
)

var (
	first  = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "project"}
	second = nip34.Repository{Owner: wire.PubKey{2}, Identifier: "project"}
	third  = nip34.Repository{Owner: wire.PubKey{1}, Identifier: "other"}
)

// disk is what the node needs of its repositories.
type disk interface {
	actors.Git
	intake(into nip34.Repository, pack gitmodel.Pack, wanted ids, partial bool) (found ids, err error)
	// receive begins an intake that lasts until it is broken off.
	receive(into nip34.Repository) (breakOff func())
}

// outcome is all that a caller may read into an error.
type outcome string

const (
	succeeded    outcome = "succeeded"
	noRepository outcome = "no repository"
	badPack      outcome = "bad pack"
	lacksWanted  outcome = "lacks a wanted object"
	failed       outcome = "failed"
)

func outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return succeeded
	case errors.Is(err, bare.ErrNoRepository), errors.Is(err, gitmodel.ErrNoRepository):
		return noRepository
	case errors.Is(err, bare.ErrBadPack), errors.Is(err, gitmodel.ErrBadPack):
		return badPack
	case errors.Is(err, bare.ErrLacksWanted), errors.Is(err, gitmodel.ErrLacksWanted):
		return lacksWanted
	default:
		return failed
	}
}

type modelDisk struct{ *gitmodel.Disk }

func (d modelDisk) intake(into nip34.Repository, pack gitmodel.Pack, wanted ids, partial bool) (ids, error) {
	return d.Intake(into, pack, wanted, partial)
}

func (d modelDisk) receive(into nip34.Repository) func() { return d.Receiving(into) }

type realDisk struct {
	*bare.Store
	t       *testing.T
	project *project
}

func newRealDisk(t *testing.T, p *project) realDisk {
	t.Helper()
	runner, err := git.Find(t.Context())
	must(t, err)
	store, err := bare.Open(t.TempDir(), runner, slog.New(slog.DiscardHandler))
	must(t, err)
	return realDisk{Store: store, t: t, project: p}
}

func (d realDisk) intake(into nip34.Repository, pack gitmodel.Pack, wanted ids, partial bool) (ids, error) {
	receipt, err := d.Intake(d.t.Context(), bare.Delivery{
		Into: into, Pack: bytes.NewReader(d.project.pack(d.t, pack)), MaxBytes: limits.MiB, Wanted: wanted, Partial: partial,
	})
	return receipt.Found, err
}

func (d realDisk) receive(into nip34.Repository) func() {
	reader, writer := io.Pipe()
	ended := make(chan error)
	go func() {
		_, err := d.Intake(d.t.Context(), bare.Delivery{Into: into, Pack: reader, MaxBytes: limits.MiB})
		reader.CloseWithError(err)
		ended <- err
	}()
	// This returns once the intake is reading.
	_, err := writer.Write([]byte("PACK"))
	must(d.t, err)
	return func() {
		if writer.CloseWithError(io.ErrUnexpectedEOF); <-ended == nil {
			d.t.Error("half a pack was accepted")
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
