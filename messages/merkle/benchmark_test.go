package merkle

import (
	"runtime"
	"slices"
	"sync"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

var (
	millionIDs = sync.OnceValue(func() []wire.ID { return ordered(newDice(0).ids(1_000_000)) })
	million    = sync.OnceValue(buildMillion)
)

func buildMillion() (tree Tree) {
	for chunk := range slices.Chunk(millionIDs(), 4096) {
		tree = tree.With(chunk, nil)
	}
	return tree
}

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkBuildAMillion(b *testing.B) {
	millionIDs()
	before := heapBytes()
	var tree Tree
	for b.Loop() {
		tree = buildMillion()
	}
	b.ReportMetric((heapBytes()-before)/1e6, "MB-kept")
	runtime.KeepAlive(tree)
}

func BenchmarkAddOneToAMillion(b *testing.B) {
	tree, d := million(), newDice(1)
	b.ReportAllocs()
	for b.Loop() {
		tree.With(d.ids(1), nil)
	}
}

func BenchmarkThen(b *testing.B) {
	history, d := History{latest: million()}, newDice(1)
	b.ReportAllocs()
	for b.Loop() {
		history = history.Then(d.ids(1), nil)
	}
}

func BenchmarkAtTheOldestRevision(b *testing.B) {
	history, d := History{latest: million()}, newDice(1)
	for range limits.HistoryRevisions {
		history = history.Then(d.ids(limits.HistoryChanges/limits.HistoryRevisions), nil)
	}
	for b.Loop() {
		if _, known := history.At(million().Root()); !known {
			b.Fatal("it is forgotten")
		}
	}
}

func BenchmarkProveAndVerify(b *testing.B) {
	batch := Limits{Count: limits.LinkBatchItems, Bytes: limits.LinkBatchBytes}
	run := func(name string, from, to Tree) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				proof := Prove(from, to, Everything, batch)
				changes, err := Verify(proof, from.Root(), to.Root(), Everything, batch)
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(proof)), "proof-bytes")
				b.ReportMetric(float64(len(changes.Added)), "ids")
			}
		})
	}
	run("100 changes among a million", million(), million().With(newDice(1).ids(100), nil))
	run("a batch of a million", Tree{}, million())
}
