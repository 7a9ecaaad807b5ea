// Package process starts the programs that are measured, and reads what they use.
// It must never leave one running, nor signal a process that it did not start.
package process

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// ID is a process, with all its descendants. Zero is one that is not known, and uses nothing.
type ID int

// Self is the load generator.
func Self() ID { return ID(os.Getpid()) }

// tick is the unit of times in /proc on every architecture.
const tick = 10 * time.Millisecond

// CPU is the time used so far, also by descendants that have ended. Theirs is
// counted in ticks, and that of the living in nanoseconds.
func (id ID) CPU() (time.Duration, error) {
	if id == 0 {
		return 0, nil
	}
	total, err := id.OwnCPU()
	if err != nil {
		return 0, err
	}
	stat, err := os.ReadFile(id.file("stat"))
	if err != nil {
		return 0, err
	}
	// The fields follow the name, which may hold anything.
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	for _, reaped := range fields[13:15] {
		ticks, _ := strconv.Atoi(reaped)
		total += time.Duration(ticks) * tick
	}
	for _, child := range id.children() {
		used, _ := child.CPU() // it may have just ended
		total += used
	}
	return total, nil
}

// Settle waits until the process has all but stopped working, or for as long as
// patience lasts, and returns its CPU time then.
func (id ID) Settle(ctx context.Context, patience time.Duration) (time.Duration, error) {
	const pause = 20 * time.Millisecond
	used, err := id.CPU()
	for deadline := time.Now().Add(patience); id != 0 && err == nil && time.Now().Before(deadline); {
		time.Sleep(pause)
		before := used
		if used, err = id.CPU(); used-before < pause/20 || ctx.Err() != nil {
			break
		}
	}
	return used, err
}

// Memory is what a process has in RAM.
type Memory struct {
	// ResidentBytes includes mapped files, which the kernel can take back. PrivateBytes does not.
	ResidentBytes, PrivateBytes int
}

// Memory is what is held now.
func (id ID) Memory() (memory Memory, err error) {
	if id == 0 {
		return memory, nil
	}
	status, err := os.ReadFile(id.file("status"))
	for line := range strings.Lines(string(status)) {
		var name string
		var kibibytes int
		_, _ = fmt.Sscan(line, &name, &kibibytes) // the lines that matter have both
		switch name {
		case "VmRSS:":
			memory.ResidentBytes = kibibytes << 10
		case "RssAnon:":
			memory.PrivateBytes = kibibytes << 10
		}
	}
	for _, child := range id.children() {
		held, _ := child.Memory() // it may have just ended
		memory.ResidentBytes += held.ResidentBytes
		memory.PrivateBytes += held.PrivateBytes
	}
	return memory, err
}

// OpenFiles is what each of the process's own handles leads to.
func (id ID) OpenFiles() (paths []string, err error) {
	handles, err := os.ReadDir(id.file("fd"))
	for _, handle := range handles {
		if path, err := os.Readlink(id.file("fd/" + handle.Name())); err == nil { // or it has just been closed
			paths = append(paths, path)
		}
	}
	return paths, err
}

func (id ID) file(name string) string { return fmt.Sprintf("/proc/%d/%s", id, name) }

// children reads every process's parent, since not all kernels list a process's children.
func (id ID) children() (children []ID) {
	paths, _ := filepath.Glob("/proc/[0-9]*") // the pattern is sound
	for _, path := range paths {
		stat, _ := os.ReadFile(path + "/stat") // it may have just ended
		fields := strings.SplitN(string(stat[bytes.LastIndexByte(stat, ')')+1:]), " ", 4)
		if len(fields) == 4 && fields[2] == strconv.Itoa(int(id)) {
			child, _ := strconv.Atoi(filepath.Base(path))
			children = append(children, ID(child))
		}
	}
	return children
}
