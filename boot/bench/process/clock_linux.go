package process

import (
	"fmt"
	"syscall"
	"time"
	"unsafe"
)

// Measurable says whether this system shows what a process uses.
const Measurable = true

// OwnCPU is the time used so far by the process's own threads.
func (id ID) OwnCPU() (time.Duration, error) {
	clock := ^int(id)<<3 | 2 // as clock_getcpuclockid(3) makes it
	var used syscall.Timespec
	if _, _, errno := syscall.Syscall(syscall.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&used)), 0); errno != 0 {
		return 0, fmt.Errorf("read the CPU time of process %d, which must be running: %w", id, errno)
	}
	return time.Duration(used.Nano()), nil
}
