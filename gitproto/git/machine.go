package git

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"graspd/messages/limits"
)

// assumedMachineBytes stands in for the memory of a system without Linux's /proc.
const assumedMachineBytes = 4 * limits.GiB

// machineBytes is the machine's memory, or the lowest limit of a control group that this process is in.
func machineBytes(root fs.FS) int64 {
	read := func(name string) string {
		content, _ := fs.ReadFile(root, name) // a file that is absent sets no limit
		return strings.TrimSpace(string(content))
	}
	least := int64(assumedMachineBytes)
	if fields := strings.Fields(read("proc/meminfo")); len(fields) > 1 && fields[0] == "MemTotal:" {
		least = number(fields[1]) * limits.KiB
	}
	for line := range strings.Lines(read("proc/self/cgroup")) {
		for _, file := range limitFiles(strings.TrimSpace(line)) {
			if limit := number(read(file)); limit > 0 {
				least = min(least, limit)
			}
		}
	}
	return least
}

// limitFiles names the files that may limit the memory of the group in a line of
// /proc/self/cgroup. They go up to the root, which in a container is the container's own group.
func limitFiles(line string) (files []string) {
	_, line, _ = strings.Cut(line, ":")
	controllers, group, _ := strings.Cut(line, ":")
	var mount string
	var names []string
	switch {
	case controllers == "": // version 2
		mount, names = "sys/fs/cgroup", []string{"memory.max", "memory.high"}
	case slices.Contains(strings.Split(controllers, ","), "memory"):
		mount, names = "sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}
	}
	for group = path.Join("/", group); ; group = path.Dir(group) {
		for _, name := range names {
			files = append(files, path.Join(mount, group, name))
		}
		if group == "/" {
			return files
		}
	}
}
