package git

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
)

// measurable reports whether the system lists each process's children, as Linux does.
var measurable = sync.OnceValue(func() bool {
	_, err := os.Stat(childrenFile(os.Getpid()))
	return err == nil
})

// childrenFile lists the children of a process's first thread, from which git starts its own.
func childrenFile(id int) string { return fmt.Sprintf("/proc/%d/task/%d/children", id, id) }

// readProc returns "" for a process that has exited.
func readProc(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

func withDescendants(id int) []int {
	family := []int{id}
	for index := 0; index < len(family); index++ {
		for child := range strings.FieldsSeq(readProc(childrenFile(family[index]))) {
			family = append(family, int(number(child)))
		}
	}
	return family
}

// privateBytes leaves out mapped files, such as packs, which the system can take back.
func privateBytes(family []int) (bytes int64) {
	const residentField, sharedField = 1, 2
	for _, id := range family {
		pages := strings.Fields(readProc(fmt.Sprintf("/proc/%d/statm", id)))
		if len(pages) > sharedField {
			bytes += (number(pages[residentField]) - number(pages[sharedField])) * int64(os.Getpagesize())
		}
	}
	return bytes
}

// activity returns the processor time that processes have used, and whether one is
// running or waits for a processor or the disk. Where that cannot be told, one is taken to be.
func activity(family []int) (cpu time.Duration, working bool) {
	const stateField, userField, systemField = 0, 11, 12
	const tick = 10 * time.Millisecond
	if !measurable() {
		return 0, len(family) > 0
	}
	for _, id := range family {
		// The fields follow the program's name, which is in brackets and may have spaces.
		status := readProc(fmt.Sprintf("/proc/%d/stat", id))
		fields := strings.Fields(status[strings.LastIndexByte(status, ')')+1:])
		if len(fields) > systemField {
			cpu += time.Duration(number(fields[userField])+number(fields[systemField])) * tick
			working = working || fields[stateField] == "R" || fields[stateField] == "D"
		}
	}
	return cpu, working
}

// number is zero for anything else.
func number(text string) int64 {
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0
	}
	return value
}
