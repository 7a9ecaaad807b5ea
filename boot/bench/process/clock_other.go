//go:build !linux

package process

import (
	"errors"
	"time"
)

// Measurable says whether this system shows what a process uses.
const Measurable = false

// OwnCPU is the time used so far by the process's own threads.
func (ID) OwnCPU() (time.Duration, error) {
	return 0, errors.New("a process's CPU time and memory can be read only on Linux")
}
