package world

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// A pack between linked nodes is its objects' ids, each padded. A batch has room for two.
const (
	packedBytes = 4 * limits.KiB
	batchBytes  = 2 * packedBytes
)

var errBadBatch = errors.New("the batch is not what was asked for")

// packs implements actors.Packs. The giver keeps nothing, since a request always gives the same pack.
type packs struct{ *life }

// spool is the start of a pack, which outlives crashes, and the request for the rest.
type spool struct {
	next linkwire.GetPack
	data []byte
}

func (p packs) Give(from nip34.Repository, request linkwire.GetPack) (linkwire.Batch, error) {
	lacks := func(id nip34.ObjectID) bool { return !p.Disk.Has(from, id) }
	if slices.ContainsFunc(request.Wants, lacks) {
		return linkwire.Batch{}, gitmodel.ErrLacksWanted
	}
	shared := p.options.Graph.Reach(slices.DeleteFunc(slices.Clone(request.Haves), lacks)...)
	var data []byte
	for _, id := range p.options.Graph.Reach(request.Wants...) {
		if !slices.Contains(shared, id) {
			data = slices.Concat(data, []byte(id), bytes.Repeat([]byte{' '}, packedBytes-len(id)))
		}
	}
	batch := linkwire.Batch{Pack: linkwire.Pack{Digest: sha256.Sum256(data), Bytes: int64(len(data))}}
	if request.Resume == batch.Pack {
		batch.Offset = request.Offset
	}
	batch.Data = data[batch.Offset:min(batch.Offset+batchBytes, batch.Pack.Bytes)]
	batch.Digest = sha256.Sum256(batch.Data)
	return batch, nil
}

func (p packs) Begin(into nip34.Repository, wants []nip34.ObjectID) (linkwire.GetPack, error) {
	if kept, brokenOff := p.spools[into]; brokenOff {
		return kept.next, nil
	}
	refs, exists, _ := p.Disk.Refs(into) // a modelled disk cannot fail to be read
	if !exists {
		return linkwire.GetPack{}, gitmodel.ErrNoRepository
	}
	return linkwire.GetPack{Repository: into, Wants: wants, Haves: p.options.Graph.Reach(refs.Objects()...)}, nil
}

func (p packs) Take(request linkwire.GetPack, batch linkwire.Batch) (next linkwire.GetPack, done bool, err error) {
	into := request.Repository
	fact := history.Unpacked{Into: into, Batch: int(batch.Offset/batchBytes) + 1, Batches: int((batch.Pack.Bytes + batchBytes - 1) / batchBytes)}
	if fact.Objects, done, err = p.take(request, batch); err != nil {
		fact.Failure = err.Error()
	}
	p.note(fact)
	return p.spools[into].next, done, err
}

func (p packs) take(request linkwire.GetPack, batch linkwire.Batch) (objects []nip34.ObjectID, done bool, err error) {
	into := request.Repository
	var start []byte
	if kept := p.spools[into]; batch.Pack == kept.next.Resume {
		start = kept.data
	}
	switch _, exists, _ := p.Disk.Refs(into); {
	case batch.Offset != int64(len(start)) || sha256.Sum256(batch.Data) != batch.Digest:
		return nil, false, errBadBatch
	case !exists:
		return nil, false, gitmodel.ErrNoRepository
	case p.writeError() != nil:
		return nil, false, p.writeError()
	}
	data := slices.Concat(start, batch.Data)
	if request.Resume, request.Offset = batch.Pack, int64(len(data)); request.Offset < batch.Pack.Bytes {
		p.spools[into] = spool{next: request, data: data}
		return nil, false, nil
	}
	delete(p.spools, into)
	for id := range bytes.FieldsSeq(data) {
		objects = append(objects, nip34.ObjectID(id))
	}
	if err := git(p).intake(into, gitmodel.Pack{Objects: objects, Corrupt: sha256.Sum256(data) != batch.Pack.Digest}, request.Wants, true); err != nil {
		return nil, false, err
	}
	return objects, true, nil
}

func (p packs) Drop(into nip34.Repository) error {
	if p.dying == nil {
		delete(p.spools, into)
	}
	return nil
}
