//go:build !linux

package bare

// atLowPriority only runs the work: here, lowering a priority would lower the whole node's.
func atLowPriority(work func() error) error { return work() }
