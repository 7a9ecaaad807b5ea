package git

import (
	"context"
	"errors"
	"os"
	"time"

	"graspd/messages/limits"
)

// Neither of these is an *ExitError, since neither says anything about git's input.
var (
	// ErrBusy says that a command was given up while it waited for memory.
	ErrBusy = errors.New("other git processes hold the memory that it needs (--git-memory-bytes)")
	// ErrHung says that git was ended at one of its deadlines.
	ErrHung = errors.New("it stopped making progress, and was ended")
)

// Limits bound all the processes of one runner.
type Limits struct {
	// MemoryBytes is the private memory beyond which processes wait.
	MemoryBytes int64
	// MemoryWait is how long a remote job waits for memory. The node's own work waits until there is some.
	MemoryWait time.Duration
	// Stall is how long git may neither compute, nor move data, nor wait for its caller to.
	Stall time.Duration
	// RemoteSilence is how long a remote job may compute without moving data, and LocalSilence how long any other may.
	RemoteSilence, LocalSilence time.Duration
}

// DefaultLimits gives git half of the memory that the machine, or the node's control group, has.
func DefaultLimits() Limits {
	return Limits{
		MemoryBytes: machineBytes(os.DirFS("/")) / 2, MemoryWait: limits.GitMemoryWait,
		Stall: limits.GitStallTimeout, RemoteSilence: limits.RemoteGitSilence, LocalSilence: limits.LocalGitSilence,
	}
}

// job is the processes that must be able to run at the same time.
type job struct{ class class }

// class says who sets a job's pace. A job may wait for those of its own class to end, and never for another's.
type class int

const (
	// localClass is the node's own work, for which a client may be waiting.
	localClass class = iota
	// remoteClass goes at the pace of a client or another server.
	remoteClass
	// backgroundClass is the node's own work at low priority, such as a repack.
	backgroundClass
	classCount
)

func (job *job) remote() bool { return job.class == remoteClass }

type jobKey struct{}

// Remote marks the commands run under a context as a transfer with a client or
// another server. Such a job can be slow on purpose, so the node's own work
// never depends on its ending, and it can fail with ErrBusy.
func Remote(ctx context.Context) context.Context {
	return context.WithValue(ctx, jobKey{}, &job{class: remoteClass})
}

// Background marks the commands run under a context as long work at low
// priority, so that the node's other work never depends on its ending.
func Background(ctx context.Context) context.Context {
	return context.WithValue(ctx, jobKey{}, &job{class: backgroundClass})
}

// Together marks the commands run under a context as feeding each other, so that
// none waits for memory which another cannot free without it.
func Together(ctx context.Context) context.Context {
	return context.WithValue(ctx, jobKey{}, jobOf(ctx))
}

// jobOf makes a job of its own for a command that is not part of one.
func jobOf(ctx context.Context) *job {
	if marked, found := ctx.Value(jobKey{}).(*job); found {
		return marked
	}
	return &job{class: localClass}
}
