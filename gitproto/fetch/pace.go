package fetch

import (
	"time"

	"graspd/messages/limits"
)

// The hunt moves on to the next source after some seconds without progress, so
// a trickle must not count as progress, and a long wait for our own git must.
const (
	progressBytes    = 128 * limits.KiB
	progressInterval = 500 * time.Millisecond
	indexingInterval = time.Second
)

// pace decides when a fetch reports progress. The stages of a fetch take turns
// with it, so it needs no lock.
type pace struct {
	progress func()

	reportedAt      time.Time
	unreportedBytes int
}

// answered notes a response's headers. Only the first are news.
func (pace *pace) answered() {
	if pace.reportedAt.IsZero() {
		pace.report()
	}
}

// received notes useful data.
func (pace *pace) received(bytes int) {
	pace.unreportedBytes += bytes
	if pace.unreportedBytes >= progressBytes && time.Since(pace.reportedAt) >= progressInterval {
		pace.report()
	}
}

// indexing reports steadily from when a pack has arrived until it is dealt with.
func (pace *pace) indexing(arrived, dealtWith <-chan struct{}) {
	select {
	case <-arrived:
	case <-dealtWith:
		return
	}
	ticker := time.NewTicker(indexingInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			pace.report()
		case <-dealtWith:
			return
		}
	}
}

func (pace *pace) report() {
	pace.reportedAt, pace.unreportedBytes = time.Now(), 0
	pace.progress()
}
