package repo

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// inputs are the requests that one step answers together.
type inputs struct {
	submits []messages.Submit
	ends    []messages.EndPush
	begins  []beginning
	settles []messages.Settle
	// forks are those that linked nodes have offered.
	forks []stored.Fork
	// homes are those that a failed step may have left on disk with no record.
	homes []nip34.Repository
}

// beginning is a push that awaits its permit, and when it came.
type beginning struct {
	messages.Push
	at time.Time
}

func (in inputs) empty() bool {
	return len(in.submits)+len(in.ends)+len(in.begins)+len(in.settles)+len(in.forks) == 0
}

func (in inputs) then(later inputs) inputs {
	return inputs{
		submits: slices.Concat(in.submits, later.submits),
		ends:    slices.Concat(in.ends, later.ends),
		begins:  slices.Concat(in.begins, later.begins),
		settles: slices.Concat(in.settles, later.settles),
		forks:   slices.Concat(in.forks, later.forks),
		homes:   slices.Concat(in.homes, later.homes),
	}
}

// take splits off the inputs of one step. A pull request is judged by what is
// served, so it waits for the step that may release the events sent before it.
func (in inputs) take() (taken, left inputs) {
	for i := 1; i < len(in.submits); i++ {
		if in.submits[i].Event.Kind.PullRequest() && !in.submits[i-1].Event.Kind.PullRequest() {
			in.submits, left.submits = in.submits[:i:i], in.submits[i:]
		}
	}
	return in, left
}

// pushes lists those that are beginning and those that are ending.
func (in inputs) pushes() (pushes []messages.Push) {
	for _, begin := range in.begins {
		pushes = append(pushes, begin.Push)
	}
	for _, end := range in.ends {
		pushes = append(pushes, end.Push)
	}
	return pushes
}

// failures are the answers when the step could not be completed.
func (in inputs) failures() (letters []messages.Letter) {
	for _, submit := range in.submits {
		letters = append(letters, judged(submit, wire.Unstored))
	}
	for _, push := range in.pushes() {
		report := messages.PushReport{Refusal: "the node could not update the repository; try again later"}
		letters = append(letters, messages.Letter{To: push.Caller, Message: report})
	}
	return append(letters, in.forwarded()...)
}

// forwarded are the letters that were waiting for this identifier to settle.
func (in inputs) forwarded() (letters []messages.Letter) {
	for _, settle := range in.settles {
		if settle.Then.Message != nil {
			letters = append(letters, settle.Then)
		}
	}
	return letters
}

func judged(submit messages.Submit, verdict wire.Verdict) messages.Letter {
	return messages.Letter{To: submit.ReplyTo, Message: messages.Judged{ID: submit.Event.ID, Verdict: verdict}}
}
