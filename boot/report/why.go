package report

import (
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Why explains one event or repository.
type Why struct {
	// Subject is the question as it was understood: an id, an address or "<npub>/<identifier>".
	Subject string    `json:"subject"`
	At      time.Time `json:"at"`
	// Finding is the answer. For a repository it is about the event that settles what shows.
	Finding
	// Repositories are the hosted ones that the subject bears on.
	Repositories []Repository `json:"repositories"`
	// RefusedPushes are theirs since they last took one, newest first.
	RefusedPushes []RefusedPush `json:"refused_pushes"`
	// Related are a repository's other events of interest, newest first.
	Related []Finding `json:"related"`
}

// Outcome is an answer in one word.
type Outcome string

// The outcomes.
const (
	Served     Outcome = "served"
	Held       Outcome = "held"
	Expired    Outcome = "expired"
	Refused    Outcome = "refused"
	Superseded Outcome = "superseded"
	Deleted    Outcome = "deleted"
	// Withheld is stored but not served: it is banned, or its repository has departed.
	Withheld Outcome = "withheld"
	// Purged was erased for good by the operator.
	Purged Outcome = "purged"
	// Unauthorised is a stored state whose author maintains no repository here.
	Unauthorised Outcome = "unauthorised"
	// NotHosted and PushRefused are said only of a repository.
	NotHosted   Outcome = "not_hosted"
	PushRefused Outcome = "push_refused"
	Unknown     Outcome = "unknown"
)

// Finding is what became of something. Reason and Advice are for a person, and their words may change.
type Finding struct {
	Outcome Outcome  `json:"outcome"`
	Reason  string   `json:"reason"`
	Advice  []string `json:"advice"`
	// Command is a line for a shell that would supply the missing objects.
	Command string `json:"command,omitempty"`
	// Since is when the outcome came about, if that is known.
	Since time.Time `json:"since,omitzero"`
	// KeptUntil is when what is withheld, or left of a departed repository, will be erased.
	KeptUntil time.Time `json:"kept_until,omitzero"`
	Event     Event     `json:"event,omitzero"`
	// By is the event that superseded or deleted this one.
	By wire.ID `json:"by,omitzero"`
	// Waiting is what a held event lacks, or what an expired one lacked in the end.
	Waiting  *Waiting  `json:"waiting,omitempty"`
	Attempts *Attempts `json:"attempts,omitempty"`
}

// Event is the outline of one.
type Event struct {
	ID        wire.ID     `json:"id"`
	Kind      wire.Kind   `json:"kind"`
	Author    wire.PubKey `json:"author"`
	CreatedAt time.Time   `json:"created_at"`
}

// Attempts is how far a hunt has got.
type Attempts struct {
	Begun   int       `json:"begun"`
	Running bool      `json:"running"`
	NextAt  time.Time `json:"next_at,omitzero"`
}

// Repository is one that is hosted here.
type Repository struct {
	Owner       wire.PubKey      `json:"owner"`
	Identifier  nip34.Identifier `json:"identifier"`
	CloneURL    string           `json:"clone_url"`
	Maintainers []wire.PubKey    `json:"maintainers"`
	// State is the served one that it follows, and Head and Tip are that state's default branch.
	State wire.ID        `json:"state,omitzero"`
	Head  nip34.RefName  `json:"head,omitempty"`
	Tip   nip34.ObjectID `json:"tip,omitempty"`
	// Forks are the signed branch tips that a newer state has displaced.
	Forks []Fork `json:"forks,omitempty"`
}

// Fork is a displaced branch tip, and the ref that keeps it.
type Fork struct {
	Ref       nip34.RefName  `json:"ref"`
	Tip       nip34.ObjectID `json:"tip"`
	ExpiresAt time.Time      `json:"expires_at"`
}

// RefusedPush has the reason as the pusher was told it.
type RefusedPush struct {
	At       time.Time `json:"at"`
	CloneURL string    `json:"clone_url"`
	Reason   string    `json:"reason"`
}

// SourceOutcomeOf names the end of a fetch that found so many objects.
func SourceOutcomeOf(found int, failure messages.FetchFailure) SourceOutcome {
	switch failure {
	case "":
		if found > 0 {
			return SourceGave
		}
		return SourceLacks
	case messages.FetchRefused:
		return SourceRefused
	case messages.FetchThrottled:
		return SourceThrottled
	case messages.FetchBadData:
		return SourceBadData
	case messages.FetchAborted:
		return SourceAborted
	default:
		return SourceUnreachable
	}
}

// Noun is the word for an event of some kind.
func Noun(kind wire.Kind) string {
	switch {
	case kind == wire.KindAnnouncement:
		return "announcement"
	case kind == wire.KindState:
		return "state"
	case kind.PullRequest():
		return "pull request"
	default:
		return "event"
	}
}
