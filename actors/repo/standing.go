package repo

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// lately is how long an answer counts for or against a source.
const lately = time.Hour

// Standing remembers how sources have answered, so that every hunt can ask the
// good ones first, and say how each fared. All repo actors share it, and it only
// ever changes an order.
type Standing struct {
	mutex sync.Mutex
	// When recent fills up it becomes older, and the older is forgotten.
	recent, older map[subject]mark
}

// subject is a source's URL, or its domain.
type subject string

type mark struct {
	grade grade
	at    time.Time
	// answer is kept only for a URL. It is newer than the grade if the node itself failed.
	answer messages.Answer
}

// grade orders sources, best first.
type grade int8

const (
	gaveObjects grade = iota - 1
	unknown
	lackedObjects
	refused
	unreachable
)

// NewStanding makes an empty memory.
func NewStanding() *Standing { return &Standing{recent: map[subject]mark{}} }

func (s *Standing) record(url nip34.SourceURL, result messages.FetchResult, now time.Time) {
	var given grade
	switch {
	case len(result.Found) > 0:
		given = gaveObjects
	case result.Failure == "":
		given = lackedObjects
	case result.Failure == messages.FetchUnreachable || result.Failure == messages.FetchThrottled:
		given = unreachable
	default:
		given = refused
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.recent) >= limits.RememberedSources/2 {
		s.recent, s.older = map[subject]mark{}, s.recent
	}
	answer := messages.Answer{At: now, Found: len(result.Found), Failure: result.Failure, Detail: result.Detail}
	if result.Failure == messages.FetchAborted && len(result.Found) == 0 {
		last := s.last(url)
		s.recent[subject(url)] = mark{grade: last.grade, at: last.at, answer: answer}
		return
	}
	s.recent[subject(url)] = mark{grade: given, at: now, answer: answer}
	// That one repository is missing or behind says only that its server is up.
	if given == lackedObjects || given == refused {
		given = unknown
	}
	s.recent[subject(url.Domain())] = mark{grade: given, at: now}
}

func (s *Standing) last(url nip34.SourceURL) mark {
	if last, found := s.recent[subject(url)]; found {
		return last
	}
	return s.older[subject(url)]
}

func (s *Standing) lastAnswer(url nip34.SourceURL) messages.Answer {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.last(url).answer
}

// rank sorts sources by their own last answer or else their domain's, and keeps the order of equals.
func (s *Standing) rank(sources []source, now time.Time) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	grades := make(map[source]grade, len(sources))
	for _, each := range sources {
		own, domain := subject(each.url), subject(each.url.Domain())
		for _, last := range []mark{s.recent[own], s.older[own], s.recent[domain], s.older[domain]} {
			if now.Before(last.at.Add(lately)) {
				grades[each] = last.grade
				break
			}
		}
	}
	slices.SortStableFunc(sources, func(a, b source) int { return cmp.Compare(grades[a], grades[b]) })
}
