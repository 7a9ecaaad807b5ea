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

func TestTheLargestWorkingSetMakesRoom(t *testing.T) {
	sets := NewWorkingSets()
	sets.keep("small", &workingSet{bytes: limits.WorkingSetBytes / 10})
	sets.keep("large", &workingSet{bytes: limits.WorkingSetBytes * 6 / 10})
	sets.keep("middling", &workingSet{bytes: limits.WorkingSetBytes * 4 / 10})
	sets.keep("huge", &workingSet{bytes: limits.WorkingSetBytes + 1})
	for identifier, want := range map[nip34.Identifier]bool{"small": true, "large": false, "middling": true, "huge": false} {
		actortest.Equal(t, string(identifier)+" is kept", sets.take(identifier) != nil, want)
	}
	actortest.Equal(t, "the bytes left", sets.bytes, 0)
}
