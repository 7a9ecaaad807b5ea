package growth

import (
	"context"
	"slices"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/load"
	"graspd/boot/bench/score"
	"graspd/messages/limits"
)

// messagesPerRound is few, since some probes add to the dimension that they measure.
const messagesPerRound = 40

// Dimensions are those that a client can reach. The others are the Go benchmarks named BenchmarkGrowth….
var Dimensions = []Dimension{
	{"owners", []int{1, 10, 100, 1000}, (*subject).addOwners, []probe{
		flatCPU("an announcement", (*subject).announce),
		flatCPU("a state", (*subject).moveBranch),
		flatCPU("a web page", (*subject).view),
	}},
	{"pull-requests", []int{1, 100, 1000, 10_000}, (*subject).addPullRequests, []probe{
		flatCPU("a state", (*subject).moveBranch),
		flatCPU("a web page", (*subject).view),
		flatCPU("a pull request", (*subject).propose),
	}},
	{"threads", []int{100, 1000, 10_000}, (*subject).addThreads, []probe{
		flatCPU("an announcement", (*subject).announce),
	}},
	{"comments", []int{100, 1000, 10_000}, (*subject).addComments, []probe{
		flatCPU("a relay list", (*subject).listRelays),
	}},
	{"filters", []int{600, 6000, 60_000}, (*subject).addFilters, []probe{
		flatCPU("an issue", (*subject).openIssues),
	}},
	{"dropped-filters", []int{600, 6000, 60_000}, nil, []probe{
		{score.Target{Name: "against adding them", Unit: score.CPUSeconds, Reach: 1}, undoingAgainstDoing((*subject).addAndDropFilters)},
	}},
	{"unread-sockets", []int{20, 200, 2000}, (*subject).addLongAnswer, []probe{{
		// Go's collector lets the heap grow to twice what is in use.
		score.Target{Name: "private memory", Unit: score.Bytes, Reach: 2 * limits.DefaultSocketMemoryBytes, Aim: limits.DefaultSocketMemoryBytes},
		memoryAdded((*subject).askAndNeverRead),
	}}},
	{"removal", []int{300, 3000, 30_000}, (*subject).addIssuesAndBystander, []probe{
		// A longer removal has more waits to take the longest of, so some growth is chance.
		{score.Target{Name: "another's longest wait", Unit: score.Seconds, Reach: 5, Aim: 2}, againstSmallest((*subject).removeAndRestore)},
	}},
}

// flatCPU is a probe that may cost the node twice as much at any size as at the smallest.
func flatCPU(name string, run round) probe {
	return probe{score.Target{Name: name, Unit: score.CPUSeconds, Reach: 2}, againstSmallest(run)}
}

// addOwners brings the identifier to its number of owners. Half of the others are served, and the rest held.
func (s *subject) addOwners(ctx context.Context) error {
	others := s.repository.Namesakes(s.size - 1)
	served, held := others[:len(others)/2], others[len(others)/2:]
	if err := s.Host(ctx, served); err != nil {
		return err
	}
	refs, _ := forge.Sapling()
	if _, err := s.Announce(ctx, held, refs); err != nil {
		return err
	}
	_, err := s.expect(ctx, `graspd_repositories{status="served"}`, 1+len(served))
	return err
}

func (s *subject) addPullRequests(ctx context.Context) error {
	// More at once could fill the identifier's purgatory, which they pass through.
	for some := range slices.Chunk(s.repository.PullRequests(s.size, s.commits[1]), limits.HeldPullRequests) {
		if err := s.Store(ctx, some); err != nil {
			return err
		}
	}
	return nil
}

// otherRelay gives the node a peer to follow threads on. It is the node's own port, which
// is not its site, and which it does not dial because the address is not a public one.
func (s *subject) otherRelay() string { return forge.RelayURL(s.Server.URL) }

func (s *subject) addThreads(ctx context.Context) error {
	s.repository.OtherRelays = []string{s.otherRelay()}
	return s.Store(ctx, s.repository.Issues(s.size))
}

func (s *subject) addComments(ctx context.Context) error {
	s.thread = s.repository.Thread(s.size)
	if err := s.Store(ctx, []forge.Event{s.thread.Issue}); err != nil {
		return err
	}
	return s.Store(ctx, s.thread.Comments)
}

// addFilters has other clients follow other repositories.
func (s *subject) addFilters(ctx context.Context) error {
	filters := make([]string, s.size)
	for i := range filters {
		filters[i] = s.forge.NewRepository().NewsFilter()
	}
	strangers, err := s.Subscribe(ctx, filters)
	if err != nil {
		return err
	}
	_, err = s.expect(ctx, "graspd_relay_subscriptions", strangers.Subscriptions)
	return err
}

// addLongAnswer stores more than a socket's buffers take, at full scale.
func (s *subject) addLongAnswer(ctx context.Context) error {
	const issuesPerMessage = 125
	return s.Store(ctx, s.repository.Issues(issuesPerMessage*s.messages))
}

func (s *subject) addIssuesAndBystander(ctx context.Context) error {
	s.bystander = s.forge.NewRepository()
	if err := s.Host(ctx, []*forge.Repository{s.bystander}); err != nil {
		return err
	}
	return s.Store(ctx, s.repository.Issues(s.size))
}

// send times a round of events, one at a time. Each must be served at once.
func (s *subject) send(ctx context.Context, next func() forge.Event) (score.Sample, error) {
	events := make([]forge.Event, s.messages)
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
	return s.View(ctx, s.messages, s.repository.Path(), s.commits[s.main][:shortIDChars])
}

func (s *subject) propose(ctx context.Context) (score.Sample, error) {
	return s.Lone(ctx, s.repository.PullRequests(s.messages, s.commits[1]))
}

func (s *subject) listRelays(ctx context.Context) (score.Sample, error) {
	return s.send(ctx, func() forge.Event { return s.thread.RelayList(s.otherRelay()) })
}

func (s *subject) openIssues(ctx context.Context) (score.Sample, error) {
	return s.Lone(ctx, s.repository.Issues(s.messages))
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
	_, err := s.Query(ctx, slices.Repeat([]forge.Query{s.repository.Page()}, s.messages))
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
