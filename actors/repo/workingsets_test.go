package repo

import (
	"fmt"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestWorkingSetsAreBoundedInNumber(t *testing.T) {
	sets := NewWorkingSets()
	for i := range limits.WorkingSets + 1 {
		sets.keep(nip34.Identifier(fmt.Sprint(i)), newWorkingSet())
	}
	actortest.Equal(t, "the oldest is kept", sets.take("0") != nil, false)
	actortest.Equal(t, "the next is kept", sets.take("1") != nil, true)
	actortest.Equal(t, "one that a step has taken is kept", sets.take("1") != nil, false)
}

func TestWorkingSetsAreBoundedInBytesButKeepTheNewest(t *testing.T) {
	ofBytes := func(bytes int) *workingSet {
		set := newWorkingSet()
		for set.bytes() < bytes {
			set.linkCount++
		}
		return set
	}
	sets := NewWorkingSets()
	for _, identifier := range []nip34.Identifier{"first", "second", "third"} {
		sets.keep(identifier, ofBytes(limits.WorkingSetBytes*2/5))
	}
	actortest.Equal(t, "the first is kept", sets.take("first") != nil, false)
	actortest.Equal(t, "the second is kept", sets.take("second") != nil, true)
	sets.keep("huge", ofBytes(limits.WorkingSetBytes+1))
	actortest.Equal(t, "the third is kept", sets.take("third") != nil, false)
	actortest.Equal(t, "the huge one is kept", sets.take("huge") != nil, true)
	actortest.Equal(t, "the bytes left", sets.bytes, 0)
}
