package world

import (
	"errors"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// Servers is every git server but the node.
type Servers interface {
	// Answer says how a fetch that begins now will go.
	Answer(fetch messages.Fetch, now time.Time) Answer
}

// Answer is a server's side of one fetch.
type Answer struct {
	// Progress are the delays at which the fetch reports progress, and Takes the one at which it ends.
	Progress []time.Duration
	Takes    time.Duration
	// Pack goes through the intake, unless it is empty.
	Pack gitmodel.Pack
	// Result has a failure, if there is one. What was found is for the intake to say.
	Result messages.FetchResult
}

type fetcher struct{ *life }

func (f fetcher) Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) (cancel func()) {
	f.note(history.FetchBegan{Fetch: fetch})
	answer := f.answer(fetch)
	ended := false
	var stops []func()
	if len(answer.Pack.Objects) > 0 {
		stops = append(stops, f.receiving(fetch.Into))
	}
	end := func(outcome func() messages.FetchResult) func() {
		return func() {
			if ended {
				return
			}
			ended = true
			for _, stop := range stops {
				stop()
			}
			result := outcome()
			f.note(history.FetchEnded{Fetch: fetch, Result: result})
			done(result)
		}
	}
	for _, delay := range answer.Progress {
		stops = append(stops, f.process.After("network", delay, func() {
			if !ended {
				progress()
			}
		}))
	}
	stops = append(stops, f.process.After("network", answer.Takes, end(func() messages.FetchResult { return f.take(fetch, answer) })))
	return func() {
		f.process.After("network", 0, end(func() messages.FetchResult {
			return messages.FetchResult{Failure: messages.FetchAborted, Detail: "cancelled"}
		}))
	}
}

func (f fetcher) take(fetch messages.Fetch, answer Answer) messages.FetchResult {
	result := answer.Result
	wanted := make([]nip34.ObjectID, len(fetch.Wants))
	for i, want := range fetch.Wants {
		wanted[i] = want.Object
	}
	if len(answer.Pack.Objects) > 0 {
		switch err := git(f).intake(fetch.Into, answer.Pack, wanted, true); {
		case errors.Is(err, gitmodel.ErrBadPack):
			result = messages.FetchResult{Failure: messages.FetchBadData, Detail: err.Error()}
		case err != nil && !errors.Is(err, gitmodel.ErrLacksWanted):
			result = messages.FetchResult{Failure: messages.FetchAborted, Detail: err.Error()}
		}
	}
	for _, id := range wanted {
		if f.Disk.Has(fetch.Into, id) {
			result.Found = append(result.Found, id)
		}
	}
	return result
}
