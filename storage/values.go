package storage

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// The field numbers in this file are part of the stored format. Add new ones
// freely, and never give an old one a new meaning.

// summary is what a scan needs to accept or reject an event without its JSON.
// It is the value of every row in the query indexes.
type summary struct {
	kind      wire.Kind
	author    wire.PubKey
	expiresAt wire.Timestamp
}

// header is a record without its parts that can be large. Its fields extend the
// summary's, so one function reads both.
type header struct {
	summary
	createdAt wire.Timestamp
	hasPushed bool
	// record has no Event and no Hold.Pushed.
	record stored.Record
}

const (
	kindField          = 1
	authorField        = 2
	expiresAtField     = 3
	createdAtField     = 4
	statusField        = 5
	hostedField        = 6
	discardAtField     = 7
	holdOriginField    = 8
	holdSinceField     = 9
	holdExpiresAtField = 10
	hasPushedField     = 11
	leftWithField      = 12
	replacesField      = 13 // repeated
)

func (summary summary) expired(now wire.Timestamp) bool {
	return summary.expiresAt != 0 && summary.expiresAt <= now
}

func (header *header) served(now wire.Timestamp) bool {
	return header.record.Status == stored.Served && !header.expired(now)
}

func encodeSummary(event *wire.Event) fields {
	const roomForAHeader = 48
	return make(fields, 0, roomForAHeader).
		number(kindField, uint64(event.Kind)).
		bytes(authorField, event.Author[:]).
		number(expiresAtField, uint64(event.ExpiresAt))
}

func encodeHeader(record *stored.Record) fields {
	return encodeSummary(record.Event).
		number(createdAtField, uint64(record.Event.CreatedAt)).
		number(statusField, uint64(record.Status)).
		number(hostedField, protowire.EncodeBool(record.Hosted)).
		moment(discardAtField, record.DiscardAt).
		number(holdOriginField, uint64(record.Hold.Origin)).
		moment(holdSinceField, record.Hold.Since).
		moment(holdExpiresAtField, record.Hold.ExpiresAt).
		number(hasPushedField, protowire.EncodeBool(len(record.Hold.Pushed) > 0)).
		mark(leftWithField, record.LeftWith).
		ids(replacesField, record.Replaces)
}

func (out fields) ids(field protowire.Number, ids []wire.ID) fields {
	for _, id := range ids {
		out = out.bytes(field, id[:])
	}
	return out
}

func (out fields) mark(field protowire.Number, mark stored.Mark) fields {
	if mark == (stored.Mark{}) {
		return out
	}
	return out.bytes(field, mark[:])
}

func decodeHeader(value []byte) (out header, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case kindField:
			out.kind = wire.Kind(in.number)
		case authorField:
			out.author = in.key()
		case expiresAtField:
			out.expiresAt = wire.Timestamp(in.number)
		case createdAtField:
			out.createdAt = wire.Timestamp(in.number)
		case statusField:
			out.record.Status = stored.Status(in.number)
		case hostedField:
			out.record.Hosted = protowire.DecodeBool(in.number)
		case discardAtField:
			out.record.DiscardAt = in.moment()
		case holdOriginField:
			out.record.Hold.Origin = stored.Origin(in.number)
		case holdSinceField:
			out.record.Hold.Since = in.moment()
		case holdExpiresAtField:
			out.record.Hold.ExpiresAt = in.moment()
		case leftWithField:
			out.record.LeftWith = stored.Mark(in.key())
		case replacesField:
			out.record.Replaces = append(out.record.Replaces, in.key())
		case hasPushedField:
			out.hasPushed = protowire.DecodeBool(in.number)
		}
	}
	return out, in.err
}

const pushedNameField = 1 // repeated

func encodePushed(names []nip34.RefName) (out fields) {
	for _, name := range names {
		out = out.bytes(pushedNameField, []byte(name))
	}
	return out
}

func decodePushed(value []byte) (names []nip34.RefName, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		if in.field == pushedNameField {
			names = append(names, nip34.RefName(in.bytes))
		}
	}
	return names, in.err
}

// Proposals and uploads, whose ids are in their keys, and forks.
const (
	commitField      = 1
	repositoryField  = 2 // the owner, then the identifier; repeated in a proposal
	uploadBytesField = 3
	endField         = 4
	forkAuthorField  = 5
	forkBranchField  = 6
	forkNotInField   = 7
	purgedField      = 9
	homeField        = 8 // like repositoryField
)

func (out fields) repository(repository nip34.Repository) fields {
	return out.bytes(repositoryField, slices.Concat(repository.Owner[:], []byte(repository.Identifier)))
}

func (in *fieldReader) repository() nip34.Repository {
	owner := in.key()
	return nip34.Repository{Owner: owner, Identifier: nip34.Identifier(in.bytes)}
}

func encodeProposal(proposal *nip34.Proposal) fields {
	out := fields(nil).bytes(commitField, []byte(proposal.Commit))
	for _, repository := range proposal.Repositories {
		out = out.repository(repository)
	}
	for _, home := range proposal.Homes {
		out = out.bytes(homeField, slices.Concat(home.Owner[:], []byte(home.Identifier)))
	}
	return out
}

func decodeProposal(key, value []byte) (nip34.Proposal, error) {
	out := nip34.Proposal{ID: trailingID(key)}
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case commitField:
			out.Commit = nip34.ObjectID(in.bytes)
		case repositoryField:
			out.Repositories = append(out.Repositories, in.repository())
		case homeField:
			home := in.repository()
			home.PullRequests = true
			out.Homes = append(out.Homes, home)
		}
	}
	return out, in.err
}

func encodeUpload(upload *stored.Upload) fields {
	return fields(nil).
		bytes(commitField, []byte(upload.Commit)).
		repository(upload.Repository).
		number(uploadBytesField, uint64(upload.Bytes)).
		moment(endField, upload.ExpiresAt)
}

func decodeUpload(key, value []byte) (stored.Upload, error) {
	out := stored.Upload{ID: trailingID(key)}
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case commitField:
			out.Commit = nip34.ObjectID(in.bytes)
		case repositoryField:
			out.Repository = in.repository()
			out.Repository.PullRequests = table(key[0]) == homeUploadTable
		case uploadBytesField:
			out.Bytes = int64(in.number)
		case endField:
			out.ExpiresAt = in.moment()
		}
	}
	return out, in.err
}

const (
	heldField        = 1
	serverListsField = 2
	homesField       = 3
)

func encodeTally(tally stored.Tally) fields {
	return fields(nil).
		number(heldField, uint64(tally.Held)).
		number(serverListsField, uint64(tally.ServerLists)).
		number(homesField, uint64(tally.HomesWithUploads))
}

func decodeTally(value []byte) (out stored.Tally, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case heldField:
			out.Held = int(in.number)
		case serverListsField:
			out.ServerLists = int(in.number)
		case homesField:
			out.HomesWithUploads = int(in.number)
		}
	}
	return out, in.err
}

const buriedUntilField = 1

func encodeBurial(until wire.Timestamp) fields {
	return fields(nil).number(buriedUntilField, uint64(until))
}

func decodeBurial(value []byte) (until wire.Timestamp, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		if in.field == buriedUntilField {
			until = wire.Timestamp(in.number)
		}
	}
	return until, in.err
}
