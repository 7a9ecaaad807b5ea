package world

import (
	"time"

	"graspd/messages"
	"graspd/sim/history"
)

// refetcher reports as found only what its answer brings, as the recorded fetch
// did, and not what a push has brought meanwhile: hunts rank sources by it.
type refetcher struct{ *life }

func (f refetcher) Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) (cancel func()) {
	// stopping is how long a cancelled fetch may go on, and so end as it was going to.
	const stopping = 2 * time.Second
	f.note(history.FetchBegan{Fetch: fetch})
	answer := f.options.Servers.Answer(fetch, f.Now())
	endsAt := f.Now().Add(answer.Takes)
	var stops []func()
	end := func() {
		for _, stop := range stops {
			stop()
		}
		if len(answer.Result.Found) > 0 {
			if err := git(f).intake(fetch.Into, answer.Pack, nil, false); err != nil {
				answer.Result = messages.FetchResult{Failure: messages.FetchAborted, Detail: err.Error()}
			}
		}
		f.note(history.FetchEnded{Fetch: fetch, Result: answer.Result})
		done(answer.Result)
	}
	for _, delay := range answer.Progress {
		stops = append(stops, f.process.After("network", delay, progress))
	}
	stops = append(stops, f.process.After("network", answer.Takes, end))
	return func() {
		if endsAt.Sub(f.Now()) > stopping {
			endsAt, answer.Result = f.Now(), messages.FetchResult{Failure: messages.FetchAborted, Detail: "cancelled"}
			end()
		}
	}
}
