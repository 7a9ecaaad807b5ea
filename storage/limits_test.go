package storage

import (
	"fmt"
	"testing"

	"graspd/messages/limits"
)

func TestTheCacheOfADiskStopsGrowing(t *testing.T) {
	cache := openAt(t, t.TempDir()).engine.(*disk).cache
	row := cached{data: make([]byte, largestCachedBytes), since: cache.revision}
	for i := range 2 * limits.CachedRowBytes / largestCachedBytes {
		cache.remember(fmt.Append(nil, i), row)
	}
	if kept := len(cache.entries) * largestCachedBytes; kept > limits.CachedRowBytes || kept < limits.CachedRowBytes*9/10 {
		t.Errorf("%d bytes are kept", kept)
	}
}
