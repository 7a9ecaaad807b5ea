package explore

import "testing"

// BenchmarkSeed plays consecutive seeds. Give it a fixed count, such as -benchtime 400x, since seeds differ widely.
func BenchmarkSeed(b *testing.B) {
	b.ReportAllocs()
	for seed := uint64(1); b.Loop(); seed++ {
		play(seed, false)
	}
}
