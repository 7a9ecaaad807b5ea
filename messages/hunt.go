package messages

import (
	"time"

	"graspd/messages/nip34"
)

// AskTurn asks a domain actor for one fetch. The answer is Turn, at once or after Queued.
type AskTurn struct{ Identifier nip34.Identifier }

// Queued tells a repo actor that the domain is full, and that it is in the mailbox.
type Queued struct{ Domain nip34.Domain }

// Turn gives a repo actor a slot, which it must answer with Fetch or Pass.
type Turn struct{ Domain nip34.Domain }

// Pass gives a turn back unused.
type Pass struct{ Identifier nip34.Identifier }

// Withdraw takes an identifier out of a domain's mailbox and cancels its fetch
// there. A turn already given must still be answered.
type Withdraw struct{ Identifier nip34.Identifier }

// Dismissed tells a repo actor that a domain, having paused or crashed, has dropped its
// place in the mailbox, its turn or its fetch.
type Dismissed struct{ Domain nip34.Domain }

// Pause hands a host's Retry-After from a crashed domain actor to its successor.
type Pause struct{ Until time.Time }

// Fetch uses a turn to ask one source for objects. The answer is Fetched.
type Fetch struct {
	Source nip34.SourceURL
	// Into is the repository that takes the objects in.
	Into  nip34.Repository
	Wants []Want
}

// Want is a missing object. Each object is wanted once in a Fetch.
type Want struct {
	Object nip34.ObjectID
	// Ref is the name it was signed under, which says where to look on a server
	// that gives out only its tips.
	Ref nip34.RefName
}

// FetchProgress says that a source has answered, or is sending at a useful pace.
// The domain actor passes on only the latter.
type FetchProgress struct {
	Identifier nip34.Identifier
	Source     nip34.SourceURL
}

// Fetched ends a Fetch.
type Fetched struct {
	Identifier nip34.Identifier
	Source     nip34.SourceURL
	Result     FetchResult
}

// FetchResult is what came of a fetch. It can have both objects and a failure.
type FetchResult struct {
	// Found are the wanted objects that the repository now has, with all they reach.
	Found []nip34.ObjectID
	// Failure is empty if the source answered properly, even with none of the objects.
	Failure FetchFailure
	// Detail describes the failure to a person, as in "404 Not Found".
	Detail string
	// RetryAfter is the pause that a throttling source asked for, or zero if it named none.
	RetryAfter time.Duration
	// MovedTo is where the source redirected the fetch, if that is another domain.
	// Nothing has been sent there: that takes a turn of its own.
	MovedTo nip34.SourceURL
}

// FetchFailure is why a fetch failed.
type FetchFailure string

// The ways a fetch fails.
const (
	// FetchUnreachable is the server's fault: no connection, a forbidden address, a 5xx or a time-out.
	FetchUnreachable FetchFailure = "unreachable"
	// FetchRefused is about one repository: missing, private or not git.
	FetchRefused FetchFailure = "refused"
	// FetchThrottled is a 429, or a 503 with Retry-After.
	FetchThrottled FetchFailure = "throttled"
	// FetchBadData is an answer that is malformed, corrupt, incomplete or too large.
	FetchBadData FetchFailure = "bad data"
	// FetchAborted is this node's doing: cancelled, or unable to store the objects.
	FetchAborted FetchFailure = "aborted"
)

func (AskTurn) message()       {}
func (Queued) message()        {}
func (Turn) message()          {}
func (Pass) message()          {}
func (Withdraw) message()      {}
func (Dismissed) message()     {}
func (Pause) message()         {}
func (Fetch) message()         {}
func (FetchProgress) message() {}
func (Fetched) message()       {}
