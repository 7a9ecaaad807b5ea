package admin

import (
	"errors"
	"testing"
	"time"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func TestRequestsAreBoundedUntilTheirHeadersExpire(t *testing.T) {
	now, endpoint := time.Now(), &Endpoint{spent: map[wire.ID]time.Time{}}
	for i := range limits.AdminRequests - 1 {
		endpoint.spent[wire.ID{0, byte(i), byte(i >> 8)}] = now.Add(time.Minute)
	}
	last, over, later := endpoint.spend(wire.ID{1}, now), endpoint.spend(wire.ID{2}, now), endpoint.spend(wire.ID{2}, now.Add(2*time.Minute))
	if last != nil || !errors.Is(over, errTooMany) || later != nil {
		t.Errorf("got %v, %v and %v", last, over, later)
	}
}
