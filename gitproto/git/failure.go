package git

import (
	"bytes"
	"slices"
	"strings"
)

// stderrBytes bounds what is kept of git's messages, which a pack can make endless.
const stderrBytes = 4096

// ExitError says that git ran and failed.
type ExitError struct {
	// Code is -1 if a signal ended git.
	Code int
	// Stderr is the end of git's messages. It may name local paths.
	Stderr string
	status string
}

func (failure *ExitError) Error() string {
	if failure.Stderr == "" {
		return failure.status
	}
	return failure.status + ": " + failure.Stderr
}

// localTrouble is how git says that the machine or the repository is at fault.
var localTrouble = []string{
	"No space left", "quota exceeded", "File too large", "Read-only file system", "Input/output error",
	"Permission denied", "Operation not permitted", "No such file", "Too many open files",
	"Out of memory", "Cannot allocate memory", "Resource temporarily unavailable",
	"a git repository", "bad config", "objects/", "/pack/", "packed-refs",
}

// Complaint returns what git found wrong with its input, in words that can be
// shown to the sender. It reports false if the fault seems to be this machine's,
// which it takes to be so whenever git names one of a repository's files.
func (failure *ExitError) Complaint() (string, bool) {
	const died, mostLines = 128, 3
	var complaints []string
	for line := range strings.Lines(failure.Stderr) {
		if level, text, _ := strings.Cut(strings.TrimSpace(line), ": "); level == "error" || level == "fatal" {
			complaints = append(complaints, text)
		}
	}
	complaint := strings.Join(complaints[max(0, len(complaints)-mostLines):], "; ")
	local := slices.ContainsFunc(localTrouble, func(sign string) bool { return strings.Contains(complaint, sign) })
	if failure.Code != died || complaint == "" || local {
		return "", false
	}
	return complaint, true
}

// tail keeps the end of what is written, since git's last words are its reason.
type tail struct{ kept []byte }

func (tail *tail) Write(data []byte) (int, error) {
	tail.kept = append(tail.kept, data...)
	tail.kept = slices.Delete(tail.kept, 0, max(0, len(tail.kept)-stderrBytes))
	return len(data), nil
}

func (tail *tail) String() string { return string(bytes.TrimSpace(tail.kept)) }
