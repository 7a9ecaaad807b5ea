package bare

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestOnlyTheWorkAndItsChildrenLosePriority(t *testing.T) {
	before, err := syscall.Getpriority(syscall.PRIO_PROCESS, os.Getpid())
	must(t, err)
	var niceness []byte
	must(t, atLowPriority(func() (err error) {
		niceness, err = exec.CommandContext(t.Context(), "nice").Output()
		return err
	}))
	if after, _ := syscall.Getpriority(syscall.PRIO_PROCESS, os.Getpid()); strings.TrimSpace(string(niceness)) != "19" || after != before {
		t.Errorf("the child had %s, and the process went from %d to %d", niceness, before, after)
	}
}
