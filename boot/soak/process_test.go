//go:build linux

package soak

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// process is one run of a node, in a session of its own. The node gives each git
// its own process group, so only the session tells which are its descendants.
type process struct {
	t       *testing.T
	command *exec.Cmd
	logPath string
	// ended is closed when the node is a zombie. It stays one until reap, so that its id is nobody else's.
	ended chan struct{}
}

func launch(t *testing.T, command *exec.Cmd, logFolder string) *process {
	t.Helper()
	log := must(os.CreateTemp(logFolder, "log"))
	defer log.Close()
	command.Stderr = log
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
	check(t, command.Start())
	process := &process{t: t, command: command, logPath: log.Name(), ended: make(chan struct{})}
	go func() {
		defer close(process.ended)
		for errors.Is(unix.Waitid(unix.P_PID, process.id(), nil, unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
		}
	}()
	return process
}

func (process *process) id() int { return process.command.Process.Pid }

func (process *process) log() string { return string(must(os.ReadFile(process.logPath))) }

func (process *process) running() bool {
	select {
	case <-process.ended:
		return false
	default:
		return true
	}
}

func (process *process) awaitLog(text string) {
	process.t.Helper()
	eventually(process.t, "the node logs "+text, func() bool { return !process.running() || strings.Contains(process.log(), text) })
	if log := process.log(); !strings.Contains(log, text) {
		process.t.Fatalf("the node ended without logging %q:\n%s", text, log)
	}
}

// members lists the living processes of the session.
func (process *process) members() (ids []int) {
	for _, entry := range must(os.ReadDir("/proc")) {
		id, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		if session, err := unix.Getsid(id); err == nil && session == process.id() && programOf(id) != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// programOf is "" for a process that has ended.
func programOf(id int) string {
	path, _ := os.Readlink(fmt.Sprintf("/proc/%d/exe", id))
	return path
}

// kill ends the node alone, and returns how many of its children live on.
func (process *process) kill() (orphans int) {
	own := programOf(process.id())
	check(process.t, process.command.Process.Kill())
	<-process.ended
	// Until it has become git, a child is still the node, with its locks and ports.
	eventually(process.t, "the node is gone", func() bool {
		members := process.members()
		orphans = len(members)
		return !slices.ContainsFunc(members, func(id int) bool { return programOf(id) == own })
	})
	return orphans
}

// reap kills all that is left of the session, and returns the node's exit status. It may be repeated.
func (process *process) reap() int {
	if process.command.ProcessState == nil {
		_ = process.command.Process.Kill() // it may have ended
		eventually(process.t, "the session is empty", func() bool {
			members := process.members()
			for _, id := range members {
				_ = syscall.Kill(id, syscall.SIGKILL)
			}
			return len(members) == 0 && !process.running()
		})
		_ = process.command.Wait()
		if log := process.log(); strings.Contains(log, "panic") || strings.Contains(log, "DATA RACE") || strings.Contains(log, "fatal error") {
			process.t.Errorf("the node broke down:\n%s", log)
		}
	}
	return process.command.ProcessState.ExitCode()
}

// expectExit waits for the node to end by itself, with its reason on the last line.
func (process *process) expectExit(status int, reasons ...string) {
	process.t.Helper()
	eventually(process.t, "the node exits", func() bool { return !process.running() })
	log := strings.TrimSpace(process.log())
	lastLine := log[strings.LastIndex(log, "\n")+1:]
	if got := process.reap(); got != status || slices.ContainsFunc(reasons, func(reason string) bool { return !strings.Contains(lastLine, reason) }) {
		process.t.Fatalf("the node exited with %d, want %d and %q:\n%s", got, status, reasons, log)
	}
}
