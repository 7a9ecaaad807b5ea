package bare

import (
	"runtime"
	"syscall"
)

// atLowPriority runs work on a thread of its own, which ends with it. On Linux
// each thread has its own priority, for processor and disk, and its children inherit that.
func atLowPriority(work func() error) error {
	const nicest = 19
	done := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		if thread := syscall.Gettid(); thread == syscall.Getpid() {
			// The main thread cannot end. While it is taken, the next goroutine gets another.
			defer runtime.UnlockOSThread()
			done <- atLowPriority(work)
		} else {
			_ = syscall.Setpriority(syscall.PRIO_PROCESS, thread, nicest) // a sandbox may forbid it, and the work matters more
			done <- work()
		}
	}()
	return <-done
}
