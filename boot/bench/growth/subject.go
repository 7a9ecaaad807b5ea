package growth

import (
	"context"
	"slices"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
	"graspd/messages/limits"
)

// subject is a node at one size of a dimension.
type subject struct {
	node
	report *score.Report
	size   int
	forge  *forge.Forge
	// repository is served, with both commits. main is the position of the one that its branch points at.
	repository *forge.Repository
	commits    []string
	main       int
	// bystander is another served repository, which has no part in the dimension.
	bystander *forge.Repository
	// thread is set by addComments.
	thread forge.Thread
}

// host gives the node what it has at every size of every dimension.
func (s *subject) host(ctx context.Context) error {
	var pack []byte
	s.repository, s.bystander = s.forge.NewRepository(), s.forge.NewRepository()
	s.commits, pack = forge.Commits(2)
	s.main = 1
	if err := s.HostWith(ctx, []*forge.Repository{s.repository, s.bystander}, forge.Main(s.commits[s.main]), pack); err != nil {
		return err
	}
	// A new process pays for each page of memory that it first touches, which would flatter the larger sizes.
	return s.Store(ctx, s.bystander.Issues(s.report.Size(1000)))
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
	const ownAndBystander = 2
	_, err := s.expect(ctx, `graspd_repositories{status="served"}`, ownAndBystander+len(served))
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
	return s.addIssues(ctx)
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
	return s.Store(ctx, s.repository.Issues(s.report.Size(5000)))
}

func (s *subject) addIssues(ctx context.Context) error {
	return s.Store(ctx, s.repository.Issues(s.size))
}
