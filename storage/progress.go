package storage

import (
	"slices"

	"graspd/messages/linked"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	rootField      = 1
	eventsField    = 2
	signedAtField  = 3
	signatureField = 4
	spanField      = 5
	lackingField   = 6
	levelAtField   = 7
	recheckAtField = 8
	doubtedField   = 9
)

// Progress takes a row that cannot be read for none, since fresh proofs make up for it.
func (reader reader) Progress(peer linked.Key) (stored.Progress, error) {
	value, _, err := reader.rows.get(progressTable.key(peer[:]))
	if err != nil {
		return stored.Progress{}, err
	}
	if progress, err := decodeProgress(value); err == nil {
		return progress, nil
	}
	return stored.Progress{}, nil
}

func (txn txn) PutProgress(peer linked.Key, progress stored.Progress) error {
	txn.own.set(progressTable.key(peer[:]), encodeProgress(&progress))
	return nil
}

func encodeProgress(progress *stored.Progress) fields {
	revision := progress.Revision
	out := fields(nil).
		bytes(rootField, revision.Root[:]).
		number(eventsField, uint64(revision.Events)).
		number(signedAtField, uint64(revision.At)).
		bytes(signatureField, revision.Signature[:]).
		moment(levelAtField, progress.LevelAt).
		moment(recheckAtField, progress.RecheckAt)
	for _, span := range progress.Spans {
		out = out.bytes(spanField, slices.Concat(span.First[:], span.Last[:], span.Root[:]))
	}
	for _, id := range progress.Lacking {
		out = out.bytes(lackingField, id[:])
	}
	for _, id := range progress.Doubted {
		out = out.bytes(doubtedField, id[:])
	}
	return out
}

func decodeProgress(value []byte) (out stored.Progress, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case rootField:
			out.Revision.Root = in.key()
		case eventsField:
			out.Revision.Events = int(in.number)
		case signedAtField:
			out.Revision.At = wire.Timestamp(in.number)
		case signatureField:
			copy(out.Revision.Signature[:], in.bytes)
		case spanField:
			out.Spans = append(out.Spans, stored.Span{Range: merkle.Range{First: in.key(), Last: in.key()}, Root: in.key()})
		case lackingField:
			out.Lacking = append(out.Lacking, in.key())
		case doubtedField:
			out.Doubted = append(out.Doubted, in.key())
		case levelAtField:
			out.LevelAt = in.moment()
		case recheckAtField:
			out.RecheckAt = in.moment()
		}
	}
	return out, in.err
}
