package cli

import (
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestASignalRepeatedAtOnceIsOneSignal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		signals, began := make(chan os.Signal, 3), time.Now()
		for _, delay := range []time.Duration{0, 999 * time.Millisecond, 3 * time.Second} {
			time.AfterFunc(delay, func() { signals <- os.Interrupt })
		}
		awaitInsistence(signals)
		if waited := time.Since(began); waited != 3*time.Second {
			t.Errorf("gave up on a clean stop after %s", waited)
		}
	})
}
