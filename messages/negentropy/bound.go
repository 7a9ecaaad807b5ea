package negentropy

import (
	"bytes"
	"cmp"
	"math"

	"graspd/messages/wire"
)

// bound is where one range ends and the next begins. On the wire the id's
// trailing zeros are left out.
type bound struct {
	time uint64
	id   wire.ID
}

var infinity = bound{time: math.MaxUint64}

func boundAt(item Item) bound { return bound{time: uint64(item.CreatedAt), id: item.ID} }

// boundBetween is the shortest bound that parts two neighbouring items.
func boundBetween(before, after Item) bound {
	between := bound{time: uint64(after.CreatedAt)}
	if before.CreatedAt == after.CreatedAt {
		for i := range after.ID {
			if between.id[i] = after.ID[i]; after.ID[i] != before.ID[i] {
				break
			}
		}
	}
	return between
}

func (b bound) compare(other bound) int {
	if b.time != other.time {
		return cmp.Compare(b.time, other.time)
	}
	return bytes.Compare(b.id[:], other.id[:])
}
