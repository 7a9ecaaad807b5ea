package wire

import (
	"testing"

	"graspd/messages/limits"
)

func TestAMemoKeepsOnlySoManyResults(t *testing.T) {
	const keys = 4 * limits.RememberedSignatures
	squares, remembered := new(memo[int, int]), 0
	for key := range keys {
		squares.get(key, func() (int, bool) { return key * key, true })
	}
	for key := range keys {
		if square, known := squares.get(key, func() (int, bool) { return 0, false }); known {
			if remembered++; square != key*key {
				t.Fatalf("%d has the result %d", key, square)
			}
		}
	}
	if remembered > limits.RememberedSignatures || remembered < limits.RememberedSignatures/2 {
		t.Errorf("%d are remembered", remembered)
	}
}
