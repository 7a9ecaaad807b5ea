// Package git is the one place that builds and runs git commands. It must never
// let run-time text become an option, let the machine's configuration change
// what the node does, let processes exhaust the machine's memory, or leave one behind.
package git

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
)

// Git 2.32 brought GIT_CONFIG_GLOBAL, the newest thing that the node relies on.
const (
	minimumMajor = 2
	minimumMinor = 32
)

// Runner runs one git executable. It is safe for concurrent use.
type Runner struct {
	path   string
	asUser bool
	limits Limits
	budget *budget
}

// Find locates git on the PATH and checks its version. The runner has the default limits.
func Find(ctx context.Context) (*Runner, error) {
	path, err := exec.LookPath("git")
	if err != nil {
		return nil, needGit(err)
	}
	runner := (&Runner{path: path}).Within(DefaultLimits())
	banner, err := runner.Output(ctx, Command{Words: Words("version")})
	if err != nil {
		return nil, needGit(err)
	}
	var major, minor int
	if _, err := fmt.Sscanf(banner, "git version %d.%d", &major, &minor); err != nil {
		return nil, needGit(fmt.Errorf("%s gives its version as %.80q", path, banner))
	}
	if slices.Compare([]int{major, minor}, []int{minimumMajor, minimumMinor}) < 0 {
		return nil, needGit(fmt.Errorf("%s is %s", path, strings.TrimSpace(banner)))
	}
	return runner, nil
}

func needGit(cause error) error {
	return fmt.Errorf(`install git %d.%d or later ("apt install git", "brew install git", or see https://git-scm.com/downloads): %w`,
		minimumMajor, minimumMinor, cause)
}

// Within returns a runner whose processes share these limits, apart from any other runner's.
func (runner *Runner) Within(limits Limits) *Runner {
	return &Runner{path: runner.path, limits: limits, budget: &budget{limitBytes: limits.MemoryBytes, remoteWait: limits.MemoryWait}}
}

// AsUser returns a runner that behaves as git does in the user's shell: with
// their environment, configuration, hooks, credentials and terminal. It is for
// their own working copy, never for a hosted repository, and has no limits.
func (runner *Runner) AsUser() *Runner { return &Runner{path: runner.path, asUser: true} }
