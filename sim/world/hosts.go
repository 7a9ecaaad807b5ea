package world

import (
	"fmt"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
)

// roundTrip is how long a server takes to answer when nothing is wrong with it.
const roundTrip = 100 * time.Millisecond

// Mood is how a server behaves.
type Mood string

// The moods of a server.
const (
	Up   Mood = "up"
	Down Mood = "down"
	// Slow servers are silent for a while, then answer.
	Slow Mood = "slow"
	// Streaming servers answer at once, and send steadily for a while.
	Streaming Mood = "streaming"
	// Stalled servers never answer.
	Stalled Mood = "stalled"
	// Lying servers send the wanted commits without their history.
	Lying Mood = "lying"
	// Garbled servers send corrupt packs.
	Garbled Mood = "garbled"
	// Throttling servers answer 429, with a Retry-After.
	Throttling Mood = "throttling"
)

// Condition is a mood and, if it is Timed, how long.
type Condition struct {
	Mood Mood
	For  time.Duration
}

// Timed reports whether the mood needs a duration.
func (mood Mood) Timed() bool { return mood == Slow || mood == Streaming || mood == Throttling }

func (condition Condition) String() string {
	if condition.Mood.Timed() {
		return fmt.Sprint(condition.Mood, " ", condition.For)
	}
	return string(condition.Mood)
}

// Hosts are servers that have what they are given, and behave as they are told.
type Hosts struct {
	graph      gitmodel.Graph
	stock      map[nip34.SourceURL]map[nip34.ObjectID]bool
	conditions map[nip34.Domain]Condition
}

// NewHosts makes servers that are up and have nothing.
func NewHosts(graph gitmodel.Graph) *Hosts {
	return &Hosts{graph: graph, stock: map[nip34.SourceURL]map[nip34.ObjectID]bool{}, conditions: map[nip34.Domain]Condition{}}
}

// Stock gives a server's repository objects, with all they reach.
func (h *Hosts) Stock(source nip34.SourceURL, objects []nip34.ObjectID) {
	if h.stock[source] == nil {
		h.stock[source] = map[nip34.ObjectID]bool{}
	}
	for _, id := range h.graph.Reach(objects...) {
		h.stock[source][id] = true
	}
}

// Set changes how a server answers the fetches that begin from now on.
func (h *Hosts) Set(domain nip34.Domain, condition Condition) { h.conditions[domain] = condition }

// Answer implements Servers.
func (h *Hosts) Answer(fetch messages.Fetch, _ time.Time) Answer {
	condition := h.conditions[fetch.Source.Domain()]
	answer := Answer{Takes: roundTrip}
	fail := func(failure messages.FetchFailure, detail string) Answer {
		answer.Result = messages.FetchResult{Failure: failure, Detail: detail}
		if failure == messages.FetchThrottled {
			answer.Result.RetryAfter = min(max(condition.For, time.Second), limits.RetryAfter)
		}
		return answer
	}
	switch mood := condition.Mood; {
	case mood == Down:
		return fail(messages.FetchUnreachable, "connection refused")
	case mood == Throttling:
		return fail(messages.FetchThrottled, "429 Too Many Requests")
	case mood == Stalled || (mood == Slow && condition.For >= limits.FetchIdleTimeout):
		answer.Takes = limits.FetchIdleTimeout
		return fail(messages.FetchUnreachable, "timed out")
	case mood == Slow:
		answer.Takes = condition.For
	}
	stock := h.stock[fetch.Source]
	if stock == nil {
		return fail(messages.FetchRefused, "404 Not Found")
	}
	for _, want := range fetch.Wants {
		if stock[want.Object] {
			answer.Pack.Objects = append(answer.Pack.Objects, want.Object)
		}
	}
	if condition.Mood != Lying {
		answer.Pack.Objects = h.graph.Reach(answer.Pack.Objects...)
	}
	answer.Pack.Corrupt = condition.Mood == Garbled
	if condition.Mood == Streaming && len(answer.Pack.Objects) > 0 {
		const pace = 2 * time.Second
		answer.Takes = min(condition.For, limits.FetchTimeout)
		for delay := roundTrip; delay < answer.Takes; delay += pace {
			answer.Progress = append(answer.Progress, delay)
		}
		if condition.For > limits.FetchTimeout {
			answer.Pack = gitmodel.Pack{}
			return fail(messages.FetchUnreachable, "timed out")
		}
	}
	return answer
}
