package storage

import (
	"bytes"
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// keyRange is the keys that have a prefix and are not before first.
type keyRange struct{ prefix, first []byte }

func wholeRange(prefix []byte) keyRange { return keyRange{prefix: prefix, first: prefix} }

// rangesOf gives the rows of a listing, whose keys end with its events' ids.
func rangesOf(listing stored.Listing) (ranges []keyRange) {
	switch listing := listing.(type) {
	case stored.Followers:
		add := func(letters, value string) {
			ranges = append(ranges, wholeRange(withheldTagTable.key(hashOf(value))))
			if listing.OnlyWithheld {
				return
			}
			for _, name := range []byte(letters) {
				ranges = append(ranges, wholeRange(tagPrefix(name, value)))
			}
		}
		if listing.ID != (wire.ID{}) {
			add(wire.IDPointers, listing.ID.String())
		}
		if listing.Address != (wire.Address{}) {
			add(wire.AddressPointers, listing.Address.String())
		}
	case stored.ByAuthor:
		author, newest := listing.Author[:], positionOf(listing.Until, wire.ID{})
		for _, index := range []table{authorTable, unservedTable} {
			ranges = append(ranges, keyRange{prefix: index.key(author), first: index.key(author, newest[:])})
		}
	case stored.AtAddress:
		ranges = append(ranges, wholeRange(versionTable.key(addressBytes(listing.Address))))
	case stored.ServedAnnouncements:
		ranges = append(ranges, wholeRange(kindTable.key(kindBytes(wire.KindAnnouncement))))
	case stored.TaggingAddresses:
		ranges = append(ranges, wholeRange(tagTable.key([]byte{'a'})), wholeRange(tagTable.key([]byte{'A'})))
	case stored.NotServed:
		ranges = append(ranges, wholeRange(unservedTable.key()))
	}
	return ranges
}

// List takes the ranges in order of key, so that the next key is all that a bookmark needs.
func (reader reader) List(listing stored.Listing, from stored.Bookmark, most int) (ids []wire.ID, rest stored.Bookmark, err error) {
	ranges, next := rangesOf(listing), []byte(from)
	slices.SortFunc(ranges, func(a, b keyRange) int { return bytes.Compare(a.prefix, b.prefix) })
	for _, each := range ranges {
		if bytes.HasPrefix(next, each.prefix) {
			each.first = next
		} else if bytes.Compare(next, each.prefix) > 0 {
			continue
		}
		err = reader.rows.scan(each.prefix, each.first, func(key, _ []byte) (bool, error) {
			if len(ids) == most {
				rest = stored.Bookmark(key)
				return false, nil
			}
			ids = append(ids, trailingID(key))
			return true, nil
		})
		if err != nil || rest != "" {
			break
		}
	}
	return ids, rest, err
}
