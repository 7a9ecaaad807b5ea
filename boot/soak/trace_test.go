//go:build linux

package soak

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// call is one system call. Its place is in lines of the trace, since others may come between its start and its end.
type call struct {
	text         string
	began, ended int
}

// trace is what a node and its gits asked of the system, with a path in place of each descriptor and of each msync's address.
type trace struct {
	t     *testing.T
	calls []call
}

// traced has the node run under strace. The function waits for a trace that has the given number of some text.
func traced(t *testing.T, node *node) (read func(text string, count int) trace) {
	path := filepath.Join(t.TempDir(), "trace")
	node.wrapper = []string{
		"strace", "--follow-forks", "--seccomp-bpf", "--decode-fds=path", "--string-limit=1000", "--signal=none", "--output=" + path,
		"--trace=/^(f(data)?sync|msync|mmap|rename(at2?)?|writev?|sendto|sendmsg)$",
	}
	if output, err := exec.Command("strace", append(node.wrapper[1:], "true")...).CombinedOutput(); err != nil {
		t.Skipf("needs strace 5.6 or later, and leave to use it: %v %s", err, output)
	}
	return func(text string, count int) trace {
		var lines string
		eventually(t, "the trace has "+text, func() bool {
			lines = string(must(os.ReadFile(path)))
			return strings.Count(lines, text) >= count
		})
		return trace{t, parseTrace(strings.ReplaceAll(lines, must(filepath.EvalSymlinks(node.dataDir))+"/", ""))}
	}
}

var (
	descriptor = regexp.MustCompile(`\b\d+<([^>]*)>`)
	mapping    = regexp.MustCompile(`^mmap\(.*MAP_SHARED, (.*), 0\) += (0x\w+)$`)
	mapSync    = regexp.MustCompile(`^msync\((0x\w+)`)
)

func parseTrace(lines string) (calls []call) {
	unfinished, mapped := map[string]int{}, map[string]string{}
	for at, line := range strings.Split(descriptor.ReplaceAllString(lines, "$1"), "\n") {
		thread, text, _ := strings.Cut(line, " ")
		text, cut := strings.CutSuffix(strings.TrimSpace(text), " <unfinished ...>")
		index := len(calls)
		if _, rest, resumed := strings.Cut(text, " resumed>"); resumed && strings.HasPrefix(text, "<... ") {
			index = unfinished[thread]
			calls[index].text, calls[index].ended = calls[index].text+rest, at
		} else if calls = append(calls, call{text, at, at}); cut {
			unfinished[thread] = index
			continue
		}
		if found := mapping.FindStringSubmatch(calls[index].text); found != nil {
			mapped[found[2]] = found[1]
		} else if found := mapSync.FindStringSubmatch(calls[index].text); found != nil {
			calls[index].text = strings.Replace(calls[index].text, found[1], mapped[found[1]], 1)
		}
	}
	return calls
}

// until cuts the trace after the first call that has the text, and returns both parts.
func (trace trace) until(text string) (before, after trace) {
	trace.t.Helper()
	at := slices.IndexFunc(trace.calls, func(call call) bool { return strings.Contains(call.text, text) })
	if at < 0 {
		trace.t.Fatalf("no call has %s", text)
	}
	before, after = trace, trace
	before.calls, after.calls = trace.calls[:at+1], trace.calls[at+1:]
	return before, after
}

// expect wants calls that match the patterns, each begun after the one before has ended, and all
// ended before the last of the trace began. In a pattern, $1 is what an earlier one captured.
func (trace trace) expect(patterns ...string) {
	trace.t.Helper()
	reply, ended, captured := trace.calls[len(trace.calls)-1], -1, ""
	for _, pattern := range patterns {
		wanted := regexp.MustCompile("^" + strings.ReplaceAll(pattern, "$1", regexp.QuoteMeta(captured)) + `\) += 0$`)
		at := slices.IndexFunc(trace.calls, func(call call) bool {
			return call.began > ended && call.ended < reply.began && wanted.MatchString(call.text)
		})
		if at < 0 {
			trace.t.Fatalf("no %s comes between line %d and the reply:\n%s", wanted, ended, trace)
		}
		if ended = trace.calls[at].ended; wanted.NumSubexp() > 0 {
			captured = wanted.FindStringSubmatch(trace.calls[at].text)[1]
		}
	}
}

func (trace trace) String() string {
	var text strings.Builder
	for _, call := range trace.calls {
		if !strings.HasPrefix(call.text, "mmap") {
			text.WriteString(strconv.Itoa(call.began) + " " + call.text + "\n")
		}
	}
	return text.String()
}
