package bare

import (
	"fmt"
	"log/slog"
	"syscall"
	"testing"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// BenchmarkGrowthPullRequestRefs reports processor time too, since the disk's delay hides it.
func BenchmarkGrowthPullRequestRefs(b *testing.B) {
	probe := []wire.ID{pullID(-1)}
	withProbe := mainAt(emptyTree)
	withProbe.Tips[nip34.PullRequestRef(probe[0])] = emptyTree
	operations := []struct {
		name string
		run  func(store *Store, round int) error
	}{
		{"read", func(store *Store, _ int) error {
			_, _, err := store.RefsAmong(first, probe)
			return err
		}},
		{"state", func(store *Store, _ int) error { return store.SetRefsAmong(first, mainAt(emptyTree), nil) }},
		{"pull", func(store *Store, round int) error {
			if round%2 == 0 {
				return store.SetRefsAmong(first, withProbe, probe)
			}
			return store.SetRefsAmong(first, mainAt(emptyTree), probe)
		}},
		{"listing", func(store *Store, _ int) error {
			_, err := readListing(store.folder(first))
			return err
		}},
	}
	for _, operation := range operations {
		for _, size := range []int{1, 100, 1000, 10_000} {
			b.Run(fmt.Sprintf("%s/size=%d", operation.name, size), func(b *testing.B) {
				store := storeWithPulls(b, size)
				began := processorTime(b)
				for round := 0; b.Loop(); round++ {
					if err := operation.run(store, round); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(processorTime(b)-began)/float64(b.N), "cpu-ns/op")
			})
		}
	}
}

func storeWithPulls(b *testing.B, count int) *Store {
	store, err := Open(b.TempDir(), nil, slog.New(slog.DiscardHandler))
	if err == nil {
		err = store.Create(first)
	}
	if err == nil {
		err = store.SetRefs(first, withPulls(mainAt(emptyTree), count, emptyTree))
	}
	if err != nil {
		b.Fatal(err)
	}
	return store
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
