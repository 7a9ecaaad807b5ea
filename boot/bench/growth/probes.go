package growth

import (
	"context"
	"slices"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/load"
	"graspd/boot/bench/score"
)

// messagesPerRound is few, since some probes add to the dimension that they measure.
const messagesPerRound = 40

func (s *subject) messages() int { return s.report.Size(messagesPerRound) }

// send times a round of events, one at a time. Each must be served at once.
func (s *subject) send(ctx context.Context, next func() forge.Event) (score.Sample, error) {
	events := make([]forge.Event, s.messages())
	for i := range events {
		events[i] = next()
	}
	return s.Lone(ctx, events)
}

func (s *subject) nextAnnouncement(site string) forge.Event {
	s.repository.Revise()
	return s.repository.Announcement(site)
}

func (s *subject) announce(ctx context.Context) (score.Sample, error) {
	return s.send(ctx, func() forge.Event { return s.nextAnnouncement(site) })
}

func (s *subject) moveBranch(ctx context.Context) (score.Sample, error) {
	return s.send(ctx, func() forge.Event {
		s.repository.Revise()
		s.main = 1 - s.main
		return s.repository.State(forge.Main(s.commits[s.main]))
	})
}

func (s *subject) view(ctx context.Context) (score.Sample, error) {
	const shortIDChars = 7
	return s.View(ctx, s.messages(), s.repository.Path(), s.commits[s.main][:shortIDChars])
}

func (s *subject) propose(ctx context.Context) (score.Sample, error) {
	return s.Lone(ctx, s.repository.PullRequests(s.messages(), s.commits[1]))
}

func (s *subject) listRelays(ctx context.Context) (score.Sample, error) {
	return s.send(ctx, func() forge.Event { return s.thread.RelayList(s.otherRelay()) })
}

func (s *subject) openIssues(ctx context.Context) (score.Sample, error) {
	return s.Lone(ctx, s.repository.Issues(s.messages()))
}

// addAndDropFilters uses filters that are all alike, so that the node files them in one place.
func (s *subject) addAndDropFilters(ctx context.Context) (added, dropped score.Sample, err error) {
	filters := slices.Repeat([]string{`{"kinds":[1617],"limit":0}`}, s.size)
	// Each step ends with an OK, which passes through the feed behind the step's work.
	timed := func(step func() error) (score.Sample, error) {
		issue := s.repository.Issues(1)
		return score.Time(ctx, s.Process, score.Serially(1, func() error {
			if err := step(); err != nil {
				return err
			}
			_, err := s.Offer(ctx, issue...)
			return err
		}))
	}
	var strangers load.Strangers
	added, err = timed(func() (err error) {
		strangers, err = s.Subscribe(ctx, filters)
		return err
	})
	if err != nil {
		return added, dropped, err
	}
	dropped, err = timed(strangers.Leave)
	return added, dropped, err
}

// askAndNeverRead also checks that a client which does read is still answered.
func (s *subject) askAndNeverRead(ctx context.Context) error {
	if err := s.NeverRead(ctx, s.size, s.repository.IssuesFilter()); err != nil {
		return err
	}
	_, err := s.Query(ctx, slices.Repeat([]forge.Query{s.repository.Page()}, s.messages()))
	return err
}

// removeAndRestore has the owner move the repository away and back, and returns the worse of the two.
func (s *subject) removeAndRestore(ctx context.Context) (score.Sample, error) {
	elsewhere := s.Server.URL // which is not the node's site
	bystanders := func() forge.Event { return s.bystander.Issues(1)[0] }
	issues := s.repository.IssuesFilter()
	removal, err := s.LongestWait(ctx, load.Change{Event: s.nextAnnouncement(elsewhere), Filter: issues, Matches: 0}, bystanders)
	if err != nil {
		return removal, err
	}
	restoring, err := s.LongestWait(ctx, load.Change{Event: s.nextAnnouncement(site), Filter: issues, Matches: s.size}, bystanders)
	if removal.P50 > restoring.P50 {
		return removal, err
	}
	return restoring, err
}
