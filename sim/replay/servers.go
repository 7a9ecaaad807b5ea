package replay

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/sim/recording"
	"graspd/sim/world"
)

type route struct {
	identifier nip34.Identifier
	source     nip34.SourceURL
}

type fetch struct {
	into     nip34.Repository
	beganAt  time.Time
	progress []time.Time
	// endedAt is zero if the stretch ended first.
	endedAt time.Time
	result  messages.FetchResult
}

// answered reports whether the fetch tells anything of its source.
func (f *fetch) answered() bool {
	return !f.endedAt.IsZero() && (f.result.Failure != messages.FetchAborted || len(f.result.Found) > 0)
}

func (s *script) followFetch(entry recording.Entry) {
	running := func(on route) *fetch {
		if all := s.fetches[on]; len(all) > 0 && all[len(all)-1].endedAt.IsZero() {
			return all[len(all)-1]
		}
		return &fetch{} // it began before the stretch did
	}
	switch {
	case entry.Fetch != nil:
		on := route{entry.Fetch.Into.Identifier, entry.Fetch.Source}
		s.fetches[on] = append(s.fetches[on], &fetch{into: entry.Fetch.Into, beganAt: entry.At})
	case entry.Progress != nil:
		f := running(route{entry.Progress.Identifier, entry.Progress.Source})
		f.progress = append(f.progress, entry.At)
	case entry.Fetched != nil:
		f := running(route{entry.Fetched.Identifier, entry.Fetched.Source})
		if f.endedAt, f.result = entry.At, entry.Fetched.Result; len(f.result.Found) > 0 && !f.beganAt.IsZero() {
			s.intakes = append(s.intakes, intake{at: entry.At, into: f.into, tips: f.result.Found})
		}
	}
}

// Answer implements world.Servers. A fetch that the node made too ends when that
// one did. Any other goes like the nearest in time that the source answered.
func (r *run) Answer(request messages.Fetch, now time.Time) world.Answer {
	recorded := r.script.fetches[route{request.Into.Identifier, request.Source}]
	next, _ := slices.BinarySearchFunc(recorded, now, func(f *fetch, now time.Time) int { return f.beganAt.Compare(now) })
	if r.beats != nil && next < len(recorded) && recorded[next].beganAt.Sub(now) <= slack {
		return r.answerAs(recorded[next], now, request)
	}
	before, after := next-1, next
	for before >= 0 && !recorded[before].answered() {
		before--
	}
	for after < len(recorded) && !recorded[after].answered() {
		after++
	}
	switch {
	case before >= 0 && (after == len(recorded) || now.Sub(recorded[before].beganAt) <= recorded[after].beganAt.Sub(now)):
		return r.answerAs(recorded[before], recorded[before].beganAt, request)
	case after < len(recorded):
		return r.answerAs(recorded[after], recorded[after].beganAt, request)
	default:
		return world.Answer{Result: messages.FetchResult{Failure: messages.FetchAborted, Detail: "the recording has no answer from it"}}
	}
}

func (r *run) answerAs(recorded *fetch, from time.Time, request messages.Fetch) world.Answer {
	answer := world.Answer{Takes: recorded.endedAt.Sub(from), Result: recorded.result}
	if recorded.endedAt.IsZero() {
		answer.Takes = r.script.EndedAt().Sub(from) + limits.FetchTimeout
	}
	for _, at := range recorded.progress {
		if delay := at.Sub(from); delay < answer.Takes {
			answer.Progress = append(answer.Progress, delay)
		}
	}
	answer.Result.Found = nil
	offered := map[nip34.ObjectID]bool{}
	for _, object := range r.graph.Reach(recorded.result.Found...) {
		offered[object] = true
	}
	for _, want := range request.Wants {
		if offered[want.Object] {
			answer.Result.Found = append(answer.Result.Found, want.Object)
		}
	}
	answer.Pack.Objects = r.graph.Reach(answer.Result.Found...)
	return answer
}
