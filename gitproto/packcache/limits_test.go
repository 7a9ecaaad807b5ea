package packcache

import (
	"testing"

	"graspd/messages/limits"
)

// The other tests lower these, to meet each with a few bytes.
func TestACacheHasTheLimitsOfTheTable(t *testing.T) {
	cache, err := Open(t.TempDir(), nil)
	must(t, err)
	if cache.maxBytes != limits.PackCacheBytes || cache.maxAnswers != limits.CachedPacks ||
		cache.maxAnswerBytes != limits.CachedPackBytes {
		t.Errorf("got %+v", cache)
	}
}
