package peer_test

import (
	"fmt"
	"testing"
	"time"

	"graspd/messages"
)

var topicCounts = []int{1000, 10_000, 100_000}

// The probe is any message, while the history of the topics is still being fetched.
func BenchmarkGrowthTopicsBeingSynced(b *testing.B) {
	for _, size := range topicCounts {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			peer := newBench(b)
			peer.Tell(messages.Assign{Topics: threads(0, size)})
			// The first job starts, and its slow work is left undone.
			for !peer.Busy() {
				letters := peer.Take()
				if len(letters) == 0 {
					b.Fatal("no history is being fetched")
				}
				for _, letter := range letters {
					peer.Tell(letter.Message)
				}
			}
			for b.Loop() {
				peer.Tell(messages.Wake{})
			}
		})
	}
}

// The probe is one new thread, until its history has been fetched.
func BenchmarkGrowthTopicsOfAPeer(b *testing.B) {
	for _, size := range topicCounts {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			peer := newBench(b)
			const lot = 10_000
			for from := 0; from < size; from += lot {
				peer.assign(threads(from, min(from+lot, size))...)
				peer.wait(time.Second)
			}
			for number := size; b.Loop(); number++ {
				peer.assign(thread(number))
				peer.wait(time.Second)
			}
		})
	}
}
