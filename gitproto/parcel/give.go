package parcel

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
)

// Give answers a request from a repository that has all its wants. Requests for
// the same objects share one pack, and only they can resume it.
func (office *Office) Give(from nip34.Repository, request linkwire.GetPack) (linkwire.Batch, error) {
	name, err := office.packFor(from, request)
	if err != nil {
		return linkwire.Batch{}, err
	}
	_, digits, _ := strings.Cut(name, "-")
	digest, err := hex.DecodeString(digits)
	if err != nil || len(digest) != sha256.Size {
		return linkwire.Batch{}, fmt.Errorf("the kept pack %q is not named after its digest", name)
	}
	file, err := os.Open(office.store.ShelfPath(bare.Outgoing, from, name))
	if err != nil {
		return linkwire.Batch{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return linkwire.Batch{}, err
	}

	batch := linkwire.Batch{Pack: linkwire.Pack{Digest: merkle.Hash(digest), Bytes: info.Size()}}
	if request.Resume == batch.Pack {
		if batch.Offset = request.Offset; batch.Offset < 0 || batch.Offset >= batch.Pack.Bytes {
			return linkwire.Batch{}, fmt.Errorf("a pack of %d bytes cannot be resumed at %d", batch.Pack.Bytes, batch.Offset)
		}
	}
	batch.Data = make([]byte, min(office.batchBytes, batch.Pack.Bytes-batch.Offset))
	if _, err := file.ReadAt(batch.Data, batch.Offset); err != nil {
		return linkwire.Batch{}, err
	}
	batch.Digest = sha256.Sum256(batch.Data)

	usedAt := time.Now()
	if last(batch) {
		// It lingers, in case this answer is lost or another node is about to ask.
		usedAt = usedAt.Add(limits.LinkSpoolLinger - limits.LinkSpoolAge)
	}
	_ = os.Chtimes(file.Name(), usedAt, usedAt) // it may have been dropped meanwhile
	return batch, nil
}

// packFor finds or makes a pack. Its name is a hash of what was asked for, and then its own digest.
func (office *Office) packFor(from nip34.Repository, request linkwire.GetPack) (string, error) {
	wants, haves := distinct(request.Wants), distinct(request.Haves)
	prefix := fmt.Sprintf("%x-", sha256.Sum224(fmt.Appendf(nil, "%q%q", wants, haves)))
	name, err, _ := office.orders.Do(prefix+from.String(), func() (any, error) {
		names, err := office.store.ShelvedFor(bare.Outgoing, from)
		if err != nil {
			return "", err
		}
		if at := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, prefix) }); at >= 0 {
			return names[at], nil
		}
		if err := office.packers.Acquire(office.open, 1); err != nil {
			return "", err
		}
		defer office.packers.Release(1)
		defer func() { office.trim(bare.Outgoing, time.Now()) }()
		return office.store.PackThin(office.open, bare.Order{
			From: from, Wants: wants, Haves: haves, MaxBytes: office.shelfBytes,
			Name: func(digest [sha256.Size]byte) string { return prefix + hex.EncodeToString(digest[:]) },
		})
	})
	return name.(string), err
}

func distinct(ids []nip34.ObjectID) []nip34.ObjectID {
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

func last(batch linkwire.Batch) bool { return batch.Offset+int64(len(batch.Data)) == batch.Pack.Bytes }
