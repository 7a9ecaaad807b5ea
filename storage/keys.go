package storage

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Everything in this file is part of the stored format: see docs/storage.md.

// The rows of which there is one.
const (
	formatKey   = "#graspd-format"
	revisionKey = "#revision"
	tallyKey    = "#tally"
	policyKey   = "#policy"
	usageKey    = "#usage"
)

// table is the first byte of every other key.
type table byte

const (
	recordTable        table = 'r'
	jsonTable          table = 'j'
	pushedTable        table = 'n'
	uploadTable        table = 'u'
	homeUploadTable    table = 'w'
	forkTable          table = 'f'
	remnantTable       table = 'm'
	signedTable        table = 'k'
	retractedTable     table = 'g'
	buriedIDTable      table = 'b'
	buriedAddressTable table = 'c'
	buriedAuthorTable  table = 'e'
	departureTable     table = 'a'
	choreTable         table = 'q'
	policyTable        table = 'l'
	registerTable      table = 'L'
	progressTable      table = 'P'
	declinedTable      table = 'y'
	declineEndTable    table = 'z'
	usageTable         table = 'U'

	versionTable     table = 'v'
	dossierTable     table = 'd'
	proposalTable    table = 'p'
	heldTable        table = 'h'
	hostedTable      table = 'o'
	dueTable         table = 'x'
	unservedTable    table = 's'
	withheldTagTable table = 't'

	// The query indexes, which list served events only.
	timeTable       table = 'N'
	kindTable       table = 'K'
	authorTable     table = 'A'
	authorKindTable table = 'B'
	tagTable        table = 'T'
)

func (table table) key(parts ...[]byte) []byte {
	size := 1
	for _, part := range parts {
		size += len(part)
	}
	key := append(make([]byte, 0, size), byte(table))
	for _, part := range parts {
		key = append(key, part...)
	}
	return key
}

// hashOf gives text of any length a fixed size. Nobody can make two texts share
// a hash, so a row that is found needs no second look.
func hashOf[Text ~string](text Text) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:]
}

func kindBytes(kind wire.Kind) []byte { return binary.BigEndian.AppendUint16(nil, uint16(kind)) }

func addressBytes(address wire.Address) []byte {
	return slices.Concat(kindBytes(address.Kind), address.Author[:], hashOf(address.D))
}

func tagPrefix(name byte, value string) []byte { return tagTable.key([]byte{name}, hashOf(value)) }

func uploadPrefix(repository nip34.Repository) []byte {
	listing := uploadTable
	if repository.PullRequests {
		listing = homeUploadTable
	}
	return listing.key(hashOf(repository.Identifier), repository.Owner[:])
}

func uploadKey(repository nip34.Repository, id wire.ID) []byte {
	return append(uploadPrefix(repository), id[:]...)
}

func forkKey(fork *stored.Fork) []byte {
	return forkTable.key(hashOf(fork.Repository.Identifier), fork.Repository.Owner[:], fork.Author[:], hashOf(fork.Branch))
}

const idBytes = len(wire.ID{})

// trailingID reads the id that ends a key.
func trailingID(key []byte) wire.ID { return wire.ID(key[len(key)-idBytes:]) }

// position is an event's place in a query's answer, and ends its index keys.
// Positions sort newest first, then by lowest id.
type position [positionBytes]byte

const positionBytes = 8 + idBytes

func positionOf(createdAt wire.Timestamp, id wire.ID) (at position) {
	binary.BigEndian.PutUint64(at[:], math.MaxInt64-uint64(createdAt))
	copy(at[8:], id[:])
	return at
}

func trailingPosition(key []byte) position { return position(key[len(key)-positionBytes:]) }

func (at position) createdAt() wire.Timestamp {
	return wire.Timestamp(math.MaxInt64 - binary.BigEndian.Uint64(at[:]))
}

func (at position) id() wire.ID { return trailingID(at[:]) }

func (at position) compare(other position) int { return bytes.Compare(at[:], other[:]) }

// A moment is stored as seconds and nanoseconds, because nanoseconds alone end
// in 2262. With the sign bit flipped, the bytes sort as the times do.
const (
	momentBytes = 12
	signBit     = 1 << 63
)

func encodeMoment(moment time.Time) []byte {
	out := binary.BigEndian.AppendUint64(make([]byte, 0, momentBytes), uint64(moment.Unix())^signBit)
	return binary.BigEndian.AppendUint32(out, uint32(moment.Nanosecond()))
}

func decodeMoment(data [momentBytes]byte) time.Time {
	seconds, nanoseconds := binary.BigEndian.Uint64(data[:])^signBit, binary.BigEndian.Uint32(data[8:])
	return time.Unix(int64(seconds), int64(nanoseconds)).UTC()
}
